import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from tests.support.circuits import ROOT

MESOLVE_METHODS = ("adams", "bdf", "lsoda", "dop853", "vern7", "vern9", "tsit5")
TOLERANCES = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
ACCURACY = 1e-7


def seconds(work, repeats=1, clock=time.perf_counter):
    """The best of some runs, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = clock()
        result = work()
        best = min(best, clock() - start)
    return best, result


def whole_process(*arguments, python=sys.executable):
    """Wall time, peak resident memory in MB as sampled every 5 ms, and the output."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen([python, *arguments], cwd=ROOT, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            time.sleep(0.005)
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
        cost = time.perf_counter() - start
        assert process.returncode == 0, arguments
        output.seek(0)
        return cost, peak / 1e6, output.read()


def report(name, detail, ratio=None, at_least=None, at_most=None):
    verdict = "" if ratio is None else f"  ratio {ratio:,.{0 if ratio > 99 else 2}f}"
    if at_least or at_most:
        met = ratio >= at_least if at_least else ratio <= at_most
        verdict += f" (target {'≥' if at_least else '≤'} {at_least or at_most:.4g}: {'met' if met else 'MISSED'})"
    print(f"  {name}: {detail}{verdict}", flush=True)
