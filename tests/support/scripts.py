"""Runs an exported script as a user would."""

import csv
import re
import subprocess
import sys

import numpy as np

from photonqec.export.formats import export_model


def run_script(circuit, folder, *arguments):
    export_model(circuit, folder / "model.py")
    assert not re.search("import.*photonqec|from photonqec", (folder / "model.py").read_text())
    output = subprocess.run(
        [sys.executable, "model.py", *arguments], cwd=folder, capture_output=True, text=True, check=True
    )
    header, *rows = csv.reader(output.stdout.splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))
