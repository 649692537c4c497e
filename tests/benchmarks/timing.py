import os
import subprocess
import sys
import time

from tests.support.circuits import ROOT


def seconds(work, repeats=1):
    """The best of some runs, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def whole_process(*arguments, python=sys.executable):
    """Wall time, peak memory in MB, and the output. The memory needs a POSIX system."""
    start = time.perf_counter()
    with subprocess.Popen(
        [python, *arguments], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output


def report(name, detail, ratio=None, at_least=None, at_most=None):
    verdict = "" if ratio is None else f"  ratio {ratio:,.{0 if ratio > 99 else 2}f}"
    if at_least or at_most:
        met = ratio >= at_least if at_least else ratio <= at_most
        verdict += f" (target {'≥' if at_least else '≤'} {at_least or at_most:.4g}: {'met' if met else 'MISSED'})"
    print(f"  {name}: {detail}{verdict}", flush=True)
