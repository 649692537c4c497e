"""The public Python API. docs/commands-and-api.md lists what is promised."""

from photonqec.api.builder import Builder
from photonqec.api.circuit import Circuit, load, loads, synthesize
from photonqec.api.model import Model
from photonqec.api.qutip_model import QutipModel

__all__ = ["Builder", "Circuit", "Model", "QutipModel", "load", "loads", "synthesize"]
