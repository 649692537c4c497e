"""python -m tests.benchmarks [solver] [everyday] [pruned] [physical] [measurements] [derivation] [editor] [scaling]
    [trajectories] [--qnet PYTHON] [--dynamiqs PYTHON]

Each target is a ratio of two things measured in the same run. docs/performance.md has the figures.
"""

import argparse
import importlib

SECTIONS = (
    "solver",
    "everyday",
    "pruned",
    "physical",
    "trajectories",
    "measurements",
    "derivation",
    "editor",
    "scaling",
)

parser = argparse.ArgumentParser()
parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
parser.add_argument("--qnet", metavar="PYTHON", help="an interpreter that has QNET==1.4.3 and scipy")
parser.add_argument("--dynamiqs", metavar="PYTHON", help="an interpreter that has dynamiqs")
options = parser.parse_args()
for section in sorted(options.sections or SECTIONS, key=SECTIONS.index):  # the editor must make the QApplication
    print(f"\n{section}")
    importlib.import_module(f"tests.benchmarks.{section}").run(options)
