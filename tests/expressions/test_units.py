import json
import math
import runpy
import warnings

import pytest

import photonqec
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import evaluate, parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.ranges import parse_bounds, parse_range, real_number
from photonqec.expressions.tree import to_text
from photonqec.expressions.units import rate_text, refuse_decibels, time_text, time_unit, uses_units


def lost(decibels):
    return 1 - 10 ** (-decibels / 10)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*pi*5 MHz", math.tau * 5e6),
        ("−2π × 1.5GHz + 1e3 Hz + 2 kHz", -math.tau * 1.5e9 + 3e3),
        ("1 us + 1 µs + 1μs + 1 ms", 1.003e-3),
        ("1/20 ns", 5e7),
        ("10^-3 ms + 10³ fs", 1.000001e-6),
        ("(2 THz)^2*1 ps", 4e12),
        ("45° + 45 deg/2", 3 * math.pi / 8),
        ("1 - 3%", 0.97),
        ("0.1 dB", lost(0.1)),
        ("3*(1 dB + 2 dB)/2 - 0.5 dB", lost(4)),
        ("length*0.2 dB", lost(10)),
        ("1 - (1 - (3 dB))*(1 - 0.5)", 1 - (1 - lost(3)) / 2),
        ("2*MHz + 3*ns + 1 kHz", 1035),
    ],
)
def test_values(text, value):
    values = {"MHz": 7, "ns": 7, "length": 50}
    assert uses_units(text)
    assert evaluate(parse(text), values) == pytest.approx(value, rel=1e-12, abs=0)
    assert evaluate(parse(to_text(parse(text))), values) == pytest.approx(value, rel=1e-12, abs=0)


def test_a_unit_gives_the_same_float_as_an_exponent():
    assert [real_number(x) for x in ("20 ns", "0.7 us", "4.35 GHz", "7%")] == [20e-9, 0.7e-6, 4.35e9, 0.07]


def test_what_counts_as_a_unit():
    assert uses_units("5 MHz*dag(a)*a") and uses_units("|g> + exp(i*45°)|h>")
    assert not any(map(uses_units, ("5*MHz", "ns", "x5s", 5, None, "flux(Tap 10%.out)", "5 +")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5 mhz", "no unit.*MHz"),
        ("5 MHz^2", "ambiguous"),
        ("90/2 deg", "before the /"),
        ("x MHz", "only follow a number"),
        ("3 dB*X", "only a loss"),
        ("1e299 THz", "not a finite number"),
    ],
)
def test_faults(text, message):
    with pytest.raises(PhotonQECError, match=message):
        parse(text, "operator")


def test_decibels_are_seen_through_parameters():
    values = parameter_values({"hop": "1 dB", "same": "hop", "angle": "asin(sqrt(hop))"})
    refuse_decibels("angle", evaluate(parse("angle"), values))
    for text in ("same", "sqrt(3 dB)"):
        with pytest.raises(PhotonQECError, match="in dB"):
            refuse_decibels(text, evaluate(parse(text), values))


def test_ranges():
    assert parse_range("-1 MHz:1MHz:3") == [-1e6, 0, 1e6]
    assert parse_range("0:3 dB:4") == pytest.approx([lost(x) for x in range(4)])
    assert parse_range("0.01,3%") == [0.01, 0.03]
    assert parse_bounds("1e-9:1 us") == (1e-9, 1e-6)
    for text in ("1,2,5 MHz", "1:5 ns:3", "30,90°"):
        with pytest.raises(PhotonQECError, match="Give each its unit"):
            parse_range(text)


def test_writing():
    assert [rate_text(math.tau * x) for x in (5e6, -999.99e3, 0.5, 0)] == [
        "2π × 5 MHz",
        "−2π × 1 MHz",
        "2π × 0.5 Hz",
        "2π × 0 Hz",
    ]
    assert [time_text(x) for x in (2e-8, 1e-6, -0.25, 300, 1e-17)] == ["20 ns", "1 µs", "−250 ms", "300 s", "0.01 fs"]
    assert time_unit(3e-7) == (1e-9, "ns")
    for value in (-3.3e-20, 7e-5, 1234.5, 6e17):
        assert [real_number(write(value, 12)) for write in (rate_text, time_text)] == pytest.approx(
            [value] * 2, rel=1e-11, abs=0
        )


LABORATORY = {
    "format": "photonqec",
    "version": 1,
    "parameters": {"kappa": "2*pi*5 MHz", "hop": "1 dB"},
    "components": {
        "L": {"type": "laser", "amplitude": "sqrt(2 MHz)"},
        "B": {"type": "beamsplitter", "theta": "30°"},
        "K": {"type": "cavity", "decays": ["kappa"], "cutoff": 8},
    },
    "wires": [
        {"from": "L.out", "to": "B.in1", "loss": "0.5 dB", "phase": "45 deg"},
        {"from": "B.out1", "to": "K.in1", "loss": "hop"},
    ],
    "experiment": {"t_end": "100 ns", "observables": ["n(K)"]},
}


@pytest.mark.parametrize("ending", [".pqec", ".qhdl", ".py"])
def test_a_cavity_in_laboratory_units_fills_as_it_should(ending, tmp_path, monkeypatch, capsys):
    kappa, path = math.tau * 5e6, tmp_path / f"cavity{ending}"
    photons = 4 * 2e6 * 0.75 * 10**-0.15 / kappa * (1 - math.exp(-kappa * 1e-7 / 2)) ** 2
    with warnings.catch_warnings(action="ignore", category=photonqec.PhotonQECWarning):
        photonqec.loads(json.dumps(LABORATORY)).export(path)
    if ending == ".py":
        monkeypatch.setattr("sys.argv", [str(path)])
        runpy.run_path(str(path), run_name="__main__")
        found = float(capsys.readouterr().out.split(",")[-1])
    else:
        found = photonqec.load(path).with_cutoff(8).simulate(t_end=1e-7, points=2)["n(K)"][-1]
    assert found == pytest.approx(photons, rel=1e-5)
