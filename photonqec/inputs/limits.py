"""Limits on input, set well above real use so that a runaway file is refused at once."""

from photonqec.errors import PhotonQECError

FILE_BYTES = 20_000_000
PARTS = 20_000  # after subcircuits are expanded
NESTING = 20
NAME_LENGTH = 200
COORDINATE = 100_000  # grid units from the origin
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 60
EXPRESSION_NODES = 50_000  # after subcircuit arguments are put in
EXPONENT = 1_000
OPERATOR_EXPONENT = 16
TYPED_TERMS = 10_000  # in one product of a typed operator
COEFFICIENT_TERMS = 600  # in the product of two symbolic coefficients; past it their values stand in
OPERATOR_TERMS = 1_000_000
CHANNELS_PER_PART = 64
CUTOFF = 2_000
KET_QUBITS = 10
CODE_QUBITS = 32
STABILIZERS = 12
HILBERT_DIMENSION = 2**24
TIME_POINTS = 1_000_000
SWEEP_POINTS = 100_000
RESULT_VALUES = 50_000_000
TRAJECTORIES = 1_000_000


def require_at_most(count: float, limit: float, what: str, cure: str) -> None:
    if count > limit:
        raise PhotonQECError(f"{what} is {count:,}, above the limit of {limit:,}. {cure}")
