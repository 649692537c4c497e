"""Times QNET on the same two networks. It runs in an interpreter of its own, and prints the seconds."""

import sys
import time

from qnet.algebra.circuit_algebra import SLH, P_sigma, cid
from qnet.algebra.hilbert_space_algebra import local_space
from qnet.algebra.operator_algebra import Destroy, LocalSigma
from sympy import Rational, sqrt, symbols

alpha, beta, gamma, Delta = symbols("alpha beta gamma Delta", positive=True)


def source(amplitude):
    return SLH([[1]], [[amplitude]], 0)


def scatter(S):
    return SLH(S, [[0]] * len(S), 0)


def cascade():
    network = source(symbols("alpha"))
    for j in range(20):
        a = Destroy(local_space(f"K{j}"))
        kappa, detuning = symbols(f"kappa_{j}", positive=True), symbols(f"Delta_{j}", real=True)
        network = SLH([[1]], [[sqrt(kappa) * a]], detuning * a.dag() * a) << network
    return network.toSLH().H.expand()


def bit_flip():
    """The appendix's network, with the probe and relay limits typed in and the Raman levels kept."""
    spaces = {
        name: local_space(name, basis=tuple("ghr" if name[0] == "Q" else "gh"))
        for name in ("Q1", "Q2", "Q3", "R1", "R2")
    }

    def sigma(name, levels):
        return LocalSigma(spaces[name], *levels)

    def probe(name):
        return scatter([[sigma(name, "gg") - sigma(name, "hh")]])

    def leg(name, level):
        return SLH([[1]], [[sqrt(gamma) * sigma(name, level + "r")]], Delta / 2 * sigma(name, "rr"))

    half = sqrt(Rational(1, 2))
    splitter, parts = scatter([[half, half], [-half, half]]), []
    for qubit, relay, legs in (("Q1", "R1", ("Q1g", "Q2h", "Q3g")), ("Q3", "R2", ("Q2g", "Q3h", "Q1h"))):
        g, h = sigma(relay, "gg"), sigma(relay, "hh")
        switch = scatter([[g, -sigma(relay, "hg")], [-sigma(relay, "gh"), h]])
        parts.append(
            switch
            << splitter
            << ((probe(qubit) << probe("Q2")) + cid(1))
            << splitter
            << (source(sqrt(2) * alpha) + cid(1))
        )
        first, second, third = (leg(x[:2], x[2]) for x in legs)
        routed = (scatter([[g, -h], [-h, g]]) + cid(1)) << (source(beta) + cid(2))
        parts.append((first + second + third) << (splitter + cid(1)) << P_sigma(0, 2, 1) << routed)
    return sum(parts[1:], parts[0]).toSLH().expand().simplify_scalar()


start = time.perf_counter()
globals()[sys.argv[1]]()
print(time.perf_counter() - start)
