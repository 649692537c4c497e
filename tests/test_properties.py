"""On any small circuit a number is right, or comes with a warning. PHOTONQEC_FUZZ=100 runs 100 times as long."""

import csv
import io
import os
import runpy
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import numpy as np
import pytest
import qutip

from photonqec.api.qutip_model import to_qutip
from photonqec.circuit.values import with_cutoff, with_setting
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError
from photonqec.export.arrays import triple_arrays
from photonqec.export.formats import export_model
from photonqec.inputs.options import METHODS
from photonqec.inspection.checks import check
from photonqec.simulation.solver import TooCostlyError
from tests.support import plain
from tests.support.circuits import simulate
from tests.support.drawn import END, Drawing, scaled_part

LENGTH = int(os.environ.get("PHOTONQEC_FUZZ", "1"))
TIMES = np.linspace(0, END, 4)
UNITS = (1.0, 1e-15, 1e15)


def by_method(circuit, method):
    try:
        curves = simulate(circuit, points=len(TIMES), method=method, trajectories=20)
    except TooCostlyError:
        assert method != "auto"
        return None, 0, []
    spread = max((5 * x.max() for x in curves.errors.values()), default=0)
    return curves.columns, spread, curves.warnings


def by_qutip(circuit):
    with warnings.catch_warnings(action="ignore"):
        model = to_qutip(circuit, (), False, None)
    times = TIMES / END * circuit.experiment.t_end
    with qutip.CoreOptions(**model.core_options):
        result = qutip.mesolve(model.H, model.rho0, times, model.c_ops, e_ops=model.e_ops, options=model.options)
    return {name: np.real(values) for name, values in result.e_data.items()}, 0, []


def by_script(circuit, path):
    notices, out, err = export_model(circuit, path), io.StringIO(), io.StringIO()
    arguments = ["", repr(circuit.experiment.t_end), str(len(TIMES))]
    with (
        mock.patch.object(sys, "argv", arguments),
        redirect_stdout(out),
        redirect_stderr(err),
        qutip.CoreOptions(),
        np.errstate(),
    ):
        runpy.run_path(str(path), run_name="__main__")
    header, *rows = csv.reader(out.getvalue().splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True)), 0, notices


def test_the_drawings_cover_the_part_table():
    drawn = {x.type for seed in range(60) for x in Drawing(seed).circuit.components.values()}
    assert PART_TYPES.keys() - drawn == {"subcircuit", "photon_source", "mode_catcher"}


@pytest.mark.parametrize("seed", sorted({*range(6 * LENGTH), 68, 171, 458}))  # a warm bath, and two-photon terms
def test_every_method_and_export_agrees_with_plain_matrices_in_any_unit(seed, tmp_path):
    expected, problems = Drawing(seed).plain_curves(TIMES), set()
    ways = {name: lambda circuit, name=name: by_method(circuit, name) for name in METHODS}
    ways |= {"to_qutip": by_qutip, "script": lambda circuit: by_script(circuit, tmp_path / "model.py")}
    circuits = [Drawing(seed, unit).circuit for unit in UNITS]
    # Each way meets each unit in turn, over the seeds.
    for j, (name, way) in enumerate(ways.items()):
        columns, spread, doubts = way(circuits[(j + seed + seed // 3) % 3])
        for text in expected if columns and not doubts else ():
            np.testing.assert_allclose(columns[text], expected[text], atol=3e-6 + spread, rtol=0, err_msg=name)
        assert not doubts or name not in ("auto", "script")
    for unit, circuit in zip(UNITS, circuits, strict=True):
        problems.add(tuple(problem.message for problem in check(circuit)))
        if not Drawing(seed).driven:
            arrays, model = triple_arrays(with_cutoff(circuit, 3)), plain.Plain(with_cutoff(circuit, 3))
            for output, L in zip(arrays["outputs"], arrays["L"], strict=True):
                if output in model.L:
                    np.testing.assert_allclose(L / unit**0.5, model.L[output] / unit**0.5, atol=1e-9)
    assert len(problems) == 1


@pytest.mark.parametrize("block", range(LENGTH))
def test_each_limit_agrees_with_its_physical_model(block):
    compared = 0
    for seed in range(20 * block, 20 * block + 20):
        circuit = scaled_part(seed)
        try:
            limit = simulate(circuit, points=4)
        except PhotonQECError as error:
            assert "no limit exists" in str(error), seed
            continue
        if limit.warnings:
            continue
        physical = with_setting(with_setting(circuit, "small_volume", False), "far_detuned", False)
        reference = simulate(with_cutoff(physical, 2 if circuit.components["U"].type == "relay" else 6), points=4)
        if any(x.size > 0.01 for x in reference.warnings):
            continue  # its own cutoff is too low
        for name, curve in reference.columns.items():
            np.testing.assert_allclose(limit[name], curve, atol=0.02, err_msg=f"seed {seed}")
        compared += 1
    assert compared >= 5
