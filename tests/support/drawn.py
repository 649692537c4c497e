"""Small random circuits from the whole part table, in any unit of time, and their curves from plain matrices."""

import itertools
import random

import numpy as np
import scipy.integrate
import scipy.interpolate

from photonqec.circuit.flatten import flatten
from photonqec.circuit.values import with_cutoff
from tests.support import plain
from tests.support.circuits import build, part

END, PULSE = 1.5, (0.4, 0.55)
PLAIN_CUTOFF = 13


class Drawing:
    """The same seed draws the same circuit in every unit. Odd seeds write the unit as a parameter."""

    def __init__(self, seed, unit=1.0):
        self.rng, self.unit = random.Random(seed), unit
        self.symbolic, self.driven = seed % 2, seed % 3 == 0
        self.start, self.observed = {}, {}
        passive = ["laser", "displacement", "beamsplitter", "phase_shifter", "mirror", "circulator", "beam_dump"]
        passive.append("detector")
        kinds = ["laser", *self.rng.choices([*passive, "terminal", "beamsplitter"], k=self.rng.randint(1, 3))]
        moded = ["cavity", "parametric_oscillator", "jaynes_cummings", "custom_mode"]
        kinds += self.rng.sample(["relay", "qubit_cavity", "custom", self.rng.choice(moded)], 2)
        parts = {f"P{j}": getattr(self, kind, lambda _, k=kind: part(k))(f"P{j}") for j, kind in enumerate(kinds)}
        experiment = {"t_end": END / unit, "initial": self.start, "observables": list(self.observed)}
        parameters = {"u": unit} if self.symbolic else {}
        self.circuit = build(parts, self.wires(parts), parameters=parameters, experiment=experiment)

    def number(self, low=0.2, high=1.4):
        return round(self.rng.uniform(low, high), 3)

    def sized(self, number, power=1):
        return f"{number}*u^({power})" if self.symbolic else repr(number * self.unit**power)

    def envelope(self):
        t = f"({self.sized(1)}*t)"
        shapes = [f"exp(-({t} - 0.8)^2/0.2)", f"1/cosh(2*{t} - 1)", f"(1 + sin(3*{t}))/2"]
        shapes.append(f"pulse({t}, {PULSE[0]}, {PULSE[1]})")
        return "*" + self.rng.choice(shapes) if self.driven and self.rng.random() < 0.5 else ""

    def rate(self, low=0.2, high=1.4):
        return self.sized(self.number(low, high))

    def laser(self, name, kind="laser"):
        return part(kind, amplitude=f"{self.sized(self.number(0.1, 0.4), 0.5)}*exp({self.number()}*i){self.envelope()}")

    def displacement(self, name):
        return self.laser(name, "displacement")

    def beamsplitter(self, name):
        return part("beamsplitter", theta=self.number())

    def phase_shifter(self, name):
        return part("phase_shifter", phi=self.number())

    def terminal(self, name):
        return part("terminal", direction=self.rng.choice(["in", "out"]))

    def atom(self, name, levels=2, rest=1):
        self.start[name] = self.rng.choice("h++")
        for letter in "XYZ":
            pauli = np.kron(np.pad(plain.PAULI[letter], (0, levels - 2)), np.eye(rest))
            self.observed[f"{letter}({name})"] = name, pauli

    def mode(self, name, atom=1):
        self.observed[f"n({name})"] = name, np.kron(np.eye(atom), np.diag(np.arange(PLAIN_CUTOFF)))
        bath = {"loss": self.rate(), "thermal": 0.02} if self.rng.random() < 0.3 else {}
        decays = [self.rate() for _ in range(self.rng.randint(1, 2))]
        return {"decays": decays, "detuning": self.rate(-1, 1) + self.envelope(), **bath}

    def relay(self, name):
        self.atom(name)
        return part("relay")

    def qubit_cavity(self, name):
        self.atom(name)
        error = {f"{self.rng.choice('xyz')}_error": self.rate() + self.envelope()}
        return part("qubit_cavity", probes=self.rng.choice("XYZ"), flips="", **error)

    def cavity(self, name):
        return part("cavity", kerr=self.rng.choice([0, self.rate()]), **self.mode(name))

    def parametric_oscillator(self, name):
        return part("parametric_oscillator", pump=self.rate(0.02, 0.1) + self.envelope(), **self.mode(name))

    def jaynes_cummings(self, name):
        self.atom(name, rest=PLAIN_CUTOFF)
        return part(
            "jaynes_cummings", g=self.rate(), gamma=self.rate(), atom_detuning=self.rate(), **self.mode(name, 2)
        )

    def custom(self, name):
        self.atom(name, 3)
        hop, decay = ("sigma({}, {})".format(*self.rng.sample("ghe", 2)) for _ in "ab")
        term = f"{self.rate()}*exp({self.number()}*i){self.envelope()}*{hop}"
        S = self.rng.choice([[], [["P(g) - P(h) + i*P(e)"]], [["sigma(g, h) + sigma(h, e) + sigma(e, g)"]]])
        L = [f"sqrt({self.rate()}{self.envelope()})*{decay}"]
        return part("custom", levels=["g", "h", "e"], S=S, L=L, H=f"{term} + dag({term}) + {self.rate()}*P(e)")

    def custom_mode(self, name):
        self.mode(name)
        term = f"{self.rate(0.02, 0.1)}{self.envelope()}*{self.rng.choice(['a', 'a*a', 'dag(a)*a*a'])}"
        L = [f"sqrt({self.rate()})*{self.rng.choice(['a', 'a*a', '(a*a - 0.1)', 'dag(a)*a'])}"]
        return part("custom", modes=["a"], L=L, H=f"{term} + dag({term})")

    def wires(self, parts):
        ports = [(f"{name}.{port.name}", port) for name, x in flatten(build(parts)).parts.items() for port in x.ports]
        self.rng.shuffle(ports)
        wires, free = [], dict(ports)
        for source, port in ports:
            targets = [name for name, other in free.items() if other.receives and name != source]
            if source in free and port.sends and targets and self.rng.random() < 0.8:
                target = self.rng.choice(targets)
                del free[source], free[target]
                wires.append(
                    {"from": source, "to": target, "loss": self.number(0.2, 0.6), "phase": self.number(0.1, 6)}
                )
        return wires

    def plain_curves(self, times):
        """Each observable at `times`, which are in the unit. H and L are interpolated between Chebyshev nodes."""
        circuit = with_cutoff(self.circuit, PLAIN_CUTOFF)
        model = plain.Plain(circuit, 0)
        kets = {"g": [1, 0], "h": [0, 1], "+": [0.5**0.5] * 2, None: [1]}
        factors = []
        for name, size in model.dims.items():
            atom = plain.sizes(circuit.components[name].type, circuit.components[name].all_settings)[0]
            ket = kets[self.start.get(name)]
            factors.append(np.kron(np.pad(ket, (0, atom - len(ket))), np.eye(size // atom)[0])[:, None])
        rho = plain.kron(*factors) @ plain.kron(*factors).T + 0j
        states = [rho]
        for start, stop in itertools.pairwise([0, *(PULSE if self.driven else ()), END]):
            count = 8 + int(18 * (stop - start)) if self.driven else 1
            nodes = start + (stop - start) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
            generators = [_generator(plain.Plain(circuit, t / self.unit), self.unit) for t in nodes]
            rho, found = _evolved(nodes, generators, rho, start, stop, times[(times > start) & (times <= stop)])
            states += found
        return {
            text: np.array([np.trace(model.on(name, matrix) @ state).real for state in states])
            for text, (name, matrix) in self.observed.items()
        }


def _generator(model, unit):
    """K = −iH − ½ΣL†L, and the channels. A pulsed rate may have no channel while it is off."""
    L = {name: x / unit**0.5 for name, x in model.L.items()}
    return {"K": -1j * model.H / unit - sum(plain.dag(x) @ x for x in L.values()) / 2} | L


def _evolved(nodes, generators, rho, start, stop, wanted):
    samples = np.array([list(generator.values()) for generator in generators])
    at = scipy.interpolate.BarycentricInterpolator(nodes, samples) if len(nodes) > 1 else lambda t: samples[0]

    def slope(t, flat):
        (K, *L), state = at(t), flat.reshape(rho.shape)
        return (K @ state + state @ plain.dag(K) + sum(x @ state @ plain.dag(x) for x in L)).ravel()

    stops = np.union1d(wanted, [stop])
    path = scipy.integrate.solve_ivp(slope, (start, stop), rho.ravel(), "DOP853", stops, rtol=1e-8, atol=1e-10).y.T
    return path[-1].reshape(rho.shape), [x.reshape(rho.shape) for x in path[: len(wanted)]]


def scaled_part(seed):
    """A laser on a part in its limit, at large k. Scaled values often coincide."""
    rng, k = random.Random(seed), 1000

    def number(low=0.5, high=1.5):
        return round(rng.uniform(low, high), 3)

    def typed():
        levels, has_mode = ["g", "h", "e"], rng.random() < 0.5
        gaps = ["D", "-D", "E", "(D - E)", "2*D", "(D + E)"]
        H = [f"{rng.choice(gaps)}*P(e)", *([f"{rng.choice(gaps)}*P(h)"] if rng.random() < 0.5 else [])]
        H += [f"{rng.choice(gaps)}*{rng.choice(['n(a)', 'n(a)*(n(a) - 1)'])}"] if has_mode else []
        hops = ["sigma(e, g)", "sigma(e, h)", "sigma(h, g)"]
        hops += [f"{x}*{a}" for x in ("1", *hops) for a in ("a", "dag(a)")] if has_mode else []
        for size in ("O", "O", str(number()), str(number())):
            term = f"{size}*{rng.choice([x for x in hops if size != 'O' or 'e' in x or '*' in x])}"
            H.append(f"{term} + dag({term})")
        decay = "a" if has_mode and rng.random() < 0.6 else f"sigma({rng.choice('gh')}, e)"
        L = [f"sqrt({rng.choice(['F', number()])})*{decay}"]
        used = " ".join([*H, *L])
        scaling = {name: power for name, power in {"D": 2, "E": 2, "F": 2, "O": 1}.items() if name in used}
        settings = {"levels": levels, "modes": ["a"] * has_mode, "L": L, "H": " + ".join(H), "scaling": scaling}
        return part("custom", **settings), "in1", "g"

    def fast():
        return number() * k**2

    keeps = rng.random() < 0.5
    makers = [
        lambda: (
            part("jaynes_cummings", decays=[fast()], g=number() * k, gamma=number(), small_volume=True),
            "in1",
            "h",
        ),
        lambda: (
            part(
                "qubit_cavity",
                probes=rng.choice("XY"),
                flips="",
                g=fast(),
                kappa=fast(),
                keep_losses=keeps,
                gamma_perp=fast() if keeps else number(),
            ),
            "probe",
            "g",
        ),
        lambda: (part("relay", g_c=fast(), kappa_c=fast()), "reset", "h"),
        lambda: (part("qubit_cavity", probes="", flips="Z", Delta=fast(), gamma=number()), "raman_a", "g"),
        *[typed] * 6,
    ]
    atom, port, start = rng.choice(makers)()
    D = fast()
    parameters = {"D": D, "E": rng.choice([D, D, -D, 2 * D, fast()]), "F": fast(), "O": number() * k}
    light = number() * (k if port == "raman_a" else 0.6)
    experiment = {"t_end": 1.5, "initial": {"U": start} if start != "g" else {}, "observables": ["P(U, g)", "P(U, h)"]}
    parts = {"L": part("laser", amplitude=light), "U": atom}
    return build(parts, f"L.out>U.{port}", parameters=parameters, experiment=experiment)
