"""The whole triple in numbers, and the A, B, C and D of a linear circuit."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.translate import T
from photonqec.circuit.document import Circuit
from photonqec.derivation.derivation import channel_name
from photonqec.derivation.derive import derive_for_numbers
from photonqec.errors import PhotonQECError
from photonqec.experiment.matrices import to_matrix
from photonqec.expressions.numeric import parameter_values
from photonqec.measurements.state_space import state_space_of
from photonqec.system import memory

_LARGEST = 4e9  # bytes; whoever loads the file needs as much
_CURE = "Export a QuTiP script (.py) instead, or lower the Fock cutoffs."


def triple_arrays(circuit: Circuit, dimensions: Mapping[Site, int] | None = None) -> dict[str, np.ndarray]:
    """Each part is one subsystem. Within it the atom is slowest, then its modes."""
    derivation = derive_for_numbers(circuit)
    dimensions = dimensions or {site: derivation.dimension(site) for site in derivation.start}
    n, d = len(derivation.outputs), math.prod(dimensions.values())
    size = 16 * (n * n + n + 1) * d * d
    what = f"the dense triple of {n} channels in dimension {memory.count_text(d)}"
    if size > _LARGEST:
        raise PhotonQECError(
            f"{what} needs {memory.size_text(size)}, above the limit of {memory.size_text(_LARGEST)}. {_CURE}"
        )
    memory.require_memory(1.5 * size, what, _CURE)
    triple, evaluate = derivation.triple, Evaluator(parameter_values(circuit.parameters))
    if any(T in operator.symbols for operator in triple.operators()):
        raise PhotonQECError(
            "the triple depends on the time t, and arrays cannot. Export a QuTiP script (.py) instead."
        )
    S, L = np.zeros((n, n, d, d), complex), np.zeros((n, d, d), complex)
    for j, (row, field) in enumerate(zip(triple.rows, triple.L, strict=True)):
        L[j] = to_matrix(field, dimensions, evaluate).toarray()
        for k, entry in row.items():
            S[j, k] = to_matrix(entry, dimensions, evaluate).toarray()
    parts: dict[str, int] = {}
    for site, dimension in dimensions.items():
        parts[site.part] = parts.get(site.part, 1) * dimension
    return {
        "S": S,
        "L": L,
        "H": to_matrix(triple.H, dimensions, evaluate).toarray(),
        "inputs": np.array(list(map(channel_name, derivation.inputs)), str),
        "outputs": np.array(list(map(channel_name, derivation.outputs)), str),
        "subsystems": np.array(list(parts), str),
        "dims": np.array(list(parts.values()), int),
    }


def npz_bytes(circuit: Circuit, dimensions: Mapping[Site, int]) -> tuple[bytes, list[str]]:
    """The file, and what it leaves out. A linear circuit is whole without a dense triple that is too large."""
    data, linear, notices = io.BytesIO(), state_space_of(circuit), list[str]()
    arrays = (
        {key: np.array(x, str if isinstance(x, list) else float) for key, x in vars(linear).items()} if linear else {}
    )
    try:
        arrays |= triple_arrays(circuit, dimensions)
    except PhotonQECError as error:
        if not linear:
            raise
        notices.append(f"the file holds A, B, C and D, but no S, L and H: {error}")
    np.savez_compressed(data, **arrays)  # type: ignore[arg-type]
    return data.getvalue(), notices
