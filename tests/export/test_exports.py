import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QImage

from photonqec.circuit.values import with_parameters
from photonqec.codes.synthesis import synthesize
from photonqec.errors import PhotonQECError
from photonqec.export.formats import export_model
from photonqec.export.qutip_script import qutip_script
from photonqec.inspection.equations import limit_lines, master_lines, product_lines
from photonqec.jobs.typesetting import typeset_chunk
from photonqec.loading import circuits
from photonqec.pictures.export import export_picture
from tests.support import plain
from tests.support.circuits import build, cascade, laser, part, simulate, with_experiment
from tests.support.scripts import run_script

NAMES = ['=1+1"; import os #', "two\nlines'''", r"\input{secret} $%&_^~", "<b>é名"]


def awkward():
    parts = {
        NAMES[0]: laser("lambda*H*np/a"),
        NAMES[1]: "circulator",
        NAMES[2]: part("qubit_cavity", x_error="_b_2"),
        NAMES[3]: part("cavity", cutoff=6),
    }
    wires = [
        {"from": f"{NAMES[a]}.{x}", "to": f"{NAMES[b]}.{y}"}
        for a, x, b, y in ((0, "out", 1, "p1"), (1, "p2", 2, "probe"), (1, "p3", 3, "in1"))
    ]
    parameters = {"lambda": 0.1, "H": 2, "np": 0.5, "a": "sqrt(2)", "_b_2": 0.2}
    experiment = {"register": [NAMES[2]], "state": "|+>", "observables": [f"-n({NAMES[3]})"], "t_end": 1}
    return build(
        parts,
        wires,
        parameters=parameters,
        experiment=experiment,
        title=" ".join(NAMES),
        notes=[{"text": x} for x in NAMES],
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: with_experiment(with_parameters(circuits.load("phase-flip"), {"Omega": 30}), t_end=2),
        lambda: with_experiment(with_parameters(synthesize("YYI,IYY"), {"Omega": 10}), t_end=1),
        lambda: circuits.load(circuits.EXAMPLES / "set-reset-latch.pqec"),
        lambda: circuits.load(circuits.EXAMPLES / "mach-zehnder.pqec"),
        lambda: build({"L": laser("1e3*pulse(t, 4.21, 4.2101)"), "K": part("cavity", cutoff=4)}, "L.out>K.in1"),
        awkward,
    ],
)
def test_the_script_gives_our_curves(make, tmp_path):
    circuit = make()
    columns, curves = run_script(circuit, tmp_path), simulate(circuit)
    np.testing.assert_allclose(columns.pop("t"), curves.times)
    assert len(columns) == len(curves.columns.keys() - {"bare_qubit"})
    for name, values in columns.items():
        np.testing.assert_allclose(values, curves[name.removeprefix("'")], atol=1e-6)


def test_the_script_of_a_model_too_large_for_a_density_matrix(tmp_path):
    columns = run_script(with_parameters(synthesize("steane"), {"Omega": 1}), tmp_path, "0.01", "2")
    assert columns["fidelity"][0] == pytest.approx(1)
    assert 0.85 < columns["fidelity"][1] <= 1


def test_the_script_builds_its_operators_from_named_parameters():
    script = qutip_script(circuits.load("bit-flip"))
    assert "\nOmega = 210\n" in script
    assert "\nalpha = Omega/8\n" in script
    assert "H = Omega * (\n    np.sqrt(2) * X('Q1') * P('R1', 'g') * P('R2', 'h')" in script


def test_arrays_hold_every_channel_without_pickle(tmp_path):
    circuit = circuits.load("bit-flip")
    export_model(circuit, tmp_path / "a.NPZ")
    arrays, expected = np.load(tmp_path / "a.NPZ", allow_pickle=False), plain.Plain(circuit)
    assert (arrays["S"].shape, arrays["subsystems"].tolist(), arrays["dims"].tolist()) == (
        (16, 16, 32, 32),
        ["Q1", "Q2", "Q3", "R1", "R2"],
        [2] * 5,
    )
    np.testing.assert_allclose(arrays["L"], [expected.L[name] for name in arrays["outputs"]], atol=1e-9)
    np.testing.assert_allclose(arrays["H"], expected.H, atol=1e-9)


def test_a_dense_export_that_cannot_fit_is_refused(tmp_path):
    with pytest.raises(PhotonQECError, match=r"dimension 8,192 needs .* GB.*QuTiP script"):
        export_model(synthesize("steane"), tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "name",
    [
        *circuits.bundled_circuits(),
        *(path.name for path in sorted(circuits.EXAMPLES.glob("*.pqec"))),
        "steane",
        "awkward",
        "cascade",
    ],
)
def test_latex_compiles_and_no_line_runs_over(name, tmp_path):
    makers = {"steane": lambda: synthesize("steane"), "awkward": awkward, "cascade": lambda: cascade(8)}
    export_model(
        makers[name]() if name in makers else circuits.load(circuits.EXAMPLES / name if "." in name else name),
        tmp_path / "a.tex",
    )
    result = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert result.returncode == 0, result.stdout[-1500:]
    assert "Overfull" not in result.stdout
    assert "\\input" not in (tmp_path / "a.tex").read_text()


def test_awkward_names_are_typeset():
    circuit = awkward()
    chunks = {
        latex
        for lines in (master_lines, product_lines, limit_lines)
        for line in lines(circuit)
        for latex, _ in line.chunks
    }
    assert all(typeset_chunk(latex).width > 0 for latex in chunks)


def test_pictures(qapp, tmp_path):
    for ending in ("svg", "pdf", "png"):
        export_picture(awkward(), tmp_path / f"a.{ending}")
    assert NAMES[3] in "".join(text.strip() for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    image = QImage(str(tmp_path / "a.png"))
    assert "#0072b2" in {
        image.pixelColor(x, y).name() for x in range(0, image.width(), 2) for y in range(0, image.height(), 2)
    }
