"""Times dynamiqs on one everyday problem, in an interpreter of its own: python dynamiqs_side.py NAME EXACT.npy

Prints the CPU seconds of the first call, which compiles, and of the best later one, and the method's name.
"""

import os
import sys
import time

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import dynamiqs as dq
import jax.numpy as jnp
import numpy as np
from everyday_models import MODELS

dq.set_precision("double")
make, value = MODELS[sys.argv[1]]
model, exact = make(value), np.load(sys.argv[2])
first_calls = {}


def timed(method, layout):
    def operator(matrix):
        return dq.asqarray(matrix + 0j, layout=layout)

    H = operator(model.H)
    for matrix, drive in model.drives:
        H = H + dq.modulated(lambda t, drive=drive: drive(t, jnp.exp), operator(matrix))
    arguments = (H, list(map(operator, model.jumps)), model.start + 0j, model.times)
    options, costs = {"progress_meter": False, "save_states": False}, []
    for _ in range(3):
        start = time.process_time()
        result = dq.mesolve(*arguments, exp_ops=[operator(model.observable)], method=method, **options)
        error = np.abs(np.asarray(result.expects[0]).real - exact).max()
        costs.append(time.process_time() - start)
        first_calls.setdefault(type(method), costs[0])  # another tolerance compiles nothing anew
        if not error < 1e-7:
            return None
    return min(costs[1:]), first_calls[type(method)], type(method).__name__


found = []
for kind in (dq.method.Tsit5, dq.method.Dopri8):
    methods = (kind(rtol=x, atol=x / 100, max_steps=10**7) for x in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10))
    layout = dq.dia if len(model.H) > 8 else dq.dense
    found.append(next(filter(None, (timed(method, layout) for method in methods)), None))
print(*min(filter(None, found)))
