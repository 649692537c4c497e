import csv
import json
import subprocess
import sys
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np
import pytest

from photonqec import PhotonQECError
from photonqec.circuit.document import Circuit
from photonqec.results import Budget, Curves, Figures, Result, WireCost
from photonqec.results.views import Axis
from tests.support.views import TIMES, every_kind, swept

ODD = "$a^{\\b$ <i>\r\x0b\x01\u2028_"


@dataclass(kw_only=True, eq=False, repr=False)
class Newcomer(Result):
    def table(self):
        yield ["name"]

    def views(self):
        return every_kind()


def curves(**columns):
    return Curves(circuit=Circuit(), settings={}, times=TIMES, columns=columns)


def words(result, path, **options):
    result.save(path / "x.svg", **options)
    return ["".join(text.itertext()) for text in ElementTree.parse(path / "x.svg").iterfind(".//{*}text")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("view", every_kind())
def test_a_new_kind_of_result_needs_only_its_views(view, tmp_path):
    for log in (False, True):
        Newcomer(circuit=Circuit(), settings={}).save(tmp_path / "x.pdf", view=view, log=log, size="3x2 in")
        assert b"/MediaBox [ 0 0 216 144 ]" in (tmp_path / "x.pdf").read_bytes()


def test_a_sweep_shows_its_final_values_in_order():
    result = swept(Omega=[100, 1, 10])
    assert list(result.views()) == ["fidelity", "final fidelity", "map of fidelity"]
    axes = result.plot("final fidelity", log=True).axes[0]
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("Ω", "log", "log")
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[x, 1 - np.exp(-10 / x)] for x in (1, 10, 100)]))


def test_a_map_puts_each_value_at_its_parameters():
    mesh = swept(a=[2, 1], b=[30, 10, 20]).plot().axes[0].collections[0]
    assert np.array(mesh.get_array()) == pytest.approx(np.exp(-10 / np.array([[11, 12], [21, 22], [31, 32]])))


def test_a_sweep_grows_lighter_with_its_parameter_and_its_legend_covers_no_curve():
    figure = swept(Omega=[5, 1, 40, 2, 20, 10]).plot()
    figure.draw_without_rendering()
    lines, legend = figure.axes[0].lines, figure.axes[0].get_legend() or figure.legends[0]
    greens = [line.get_color()[1] for line in sorted(lines, key=lambda line: line.get_ydata()[-1])]
    assert greens == sorted(set(greens))
    box = legend.get_window_extent()
    assert not any(box.count_contains(line.get_transform().transform(line.get_xydata())) for line in lines)


def test_equal_curves_both_show():
    figure = curves(a=np.sin(TIMES), b=np.sin(TIMES)).plot(size="page")
    figure.axes[0].get_legend().remove()
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[..., :3]
    assert all((pixels == colour).all(axis=-1).sum() > 300 for colour in ((0, 0x72, 0xB2), (0xD5, 0x5E, 0)))


def test_axes_take_the_units_of_the_circuit(tmp_path):
    circuit = Circuit(parameters={"kappa": "2*pi*5 MHz", "T": "3/kappa", "alpha": "sqrt(kappa)"})
    result = swept(circuit, TIMES * 1e-8, kappa=[2e6 * np.pi, 1e7 * np.pi])
    assert {"time t (ns)", "100", "κ/2π = 5 MHz"} <= set(words(result, tmp_path))
    for name, label in (("T", "T (µs)"), ("alpha", "α (×10⁻⁶)")):
        assert swept(circuit, **{name: [1e-6, 2e-6]}).plot("final fidelity").axes[0].get_xlabel() == label


def test_another_abscissa():
    result = replace(curves(S=TIMES), abscissa="omega", y_axis=Axis("noise", "dB"))
    axes = result.plot().axes[0]
    assert (next(result.table()), axes.get_xlabel(), axes.get_ylabel()) == (["omega", "S"], "ω", "noise (dB)")


def test_names_stay_text_and_rows_stay_whole(tmp_path):
    shown = r"$a^{\b$ <i>\r\x0b\x01\u2028_"
    common = {"circuit": Circuit(title=ODD), "settings": {}, "cutoffs": {ODD: 7}}
    for result in (
        replace(curves(**{ODD: TIMES, "_b": -TIMES}), **common),
        Budget(**common, figure="fidelity", baseline=1, wires=[WireCost(ODD, "b", 0.5)]),
        Figures(**common, values={ODD: 1}),
    ):
        assert sum(shown in text for text in words(result, tmp_path, size="page", title=ODD)) == 2
        result.save(tmp_path / "x.csv")
        rows = list(csv.reader((tmp_path / "x.csv").read_bytes().decode().splitlines()))
        assert len(rows) == len(list(result.table())) + 2
        assert json.loads(rows[-1][1])["cutoffs"] == {ODD: 7}


def test_labels_can_be_changed(tmp_path):
    found = words(curves(a=TIMES, b=-TIMES), tmp_path, x_label="Γt", y_label="", rename={"a": "ours"})
    assert [text for text in found if not text.lstrip("−").isdigit()] == ["Γt", "ours", "b"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"view": "curve"}, "Did you mean 'curves'"),
        ({"size": "big"}, "no size"),
        ({"size": (1, float("nan"))}, "Keep each side"),
        ({"rename": {"fidelty": "F"}}, "Did you mean 'fidelity'"),
    ],
)
def test_bad_choices_name_the_cure(options, message, tmp_path):
    with pytest.raises(PhotonQECError, match=message):
        curves(fidelity=TIMES).save(tmp_path / "x.png", **options)
    assert not list(tmp_path.iterdir())


def test_each_library_loads_only_when_it_is_needed(tmp_path):
    script = f"""
import sys
import photonqec.results.endings
assert "numpy" not in sys.modules
from photonqec.results import Curves, Figures
from photonqec.circuit.document import Circuit
assert not {{"matplotlib", "scipy", "sympy"}} & set(sys.modules)
Figures(circuit=Circuit(), settings={{}}, values={{"a": 1}}).save({str(tmp_path / "x.png")!r})
assert not {{"matplotlib.pyplot", "PySide6"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
