"""Each derivation runs in a new process, so that no cache helps it. Imports are not timed, on either side."""

import random
import statistics
import sys
import tracemalloc

from photonqec.derivation.derive import derive
from photonqec.loading.circuits import load
from tests.benchmarks.timing import report, seconds, whole_process
from tests.support.circuits import cascade, random_network

LOOP_PARTS = ["laser", "beamsplitter", "beamsplitter", "beamsplitter", "circulator", "relay", "qubit_cavity", "cavity"]


def expanded_hamiltonian(circuit):
    """With every coefficient as a sympy expression, as QNET's are."""
    return {word: scalar.as_sympy() for word, scalar in derive(circuit).H.by_word().items()}


def measure(case, size=0, memory=""):
    circuit = load(case) if case == "bit-flip" else cascade(int(size))
    work = {
        "cascade": lambda: derive(circuit).H.terms,
        "cascade in sympy": lambda: expanded_hamiltonian(circuit),
        "bit-flip": lambda: derive(circuit).triple,
    }[case]
    if memory:
        tracemalloc.start()
    cost, terms = seconds(work)
    print(tracemalloc.get_traced_memory()[1] if memory else cost, len(terms))


def fresh(*arguments, repeats=3):
    return min(
        tuple(map(float, whole_process("-m", __name__, *map(str, arguments))[2].split())) for _ in range(repeats)
    )


def run(options):
    for title, ours, theirs, target in (
        ("20 cavities", fresh("cascade in sympy", 20)[0], "cascade", 30),
        ("bit-flip", fresh("bit-flip")[0], "bit_flip", 5),
    ):
        if options.qnet:
            cost = float(whole_process("tests/benchmarks/qnet_side.py", theirs, python=options.qnet)[2])
            report(title, f"{ours * 1e3:.0f} ms, QNET {cost:.2f} s", cost / ours, at_least=target)
        else:
            report(title, f"{ours * 1e3:.0f} ms (pass --qnet to compare)")
    for measured, case, flag, unit, scale in (
        ("time", "cascade", "", "s", 1),
        ("time with sympy coefficients", "cascade in sympy", "", "s", 1),
        ("memory with sympy coefficients", "cascade in sympy", "yes", "MB", 1e6),
    ):
        (small, few), (large, many) = (fresh(case, size, flag, repeats=1 if flag else 3) for size in (20, 200))
        report(
            f"20 → 200 cavities, {measured}",
            f"{small / scale:.3g} → {large / scale:.3g} {unit}",
            large / small,
            at_most=many / few,
        )
    networks = [random_network(random.Random(seed), 10, LOOP_PARTS, most_states=5) for seed in range(40)]
    costs = [seconds(lambda network=network: derive(network))[0] for network in networks]
    report(
        "ten parts at random with lossy loops",
        f"median {statistics.median(costs):.2f} s, slowest of 40 {max(costs):.2f} s",
    )


if __name__ == "__main__":
    measure(*sys.argv[1:])
