"""Memories whose qubit cavities have a finite cooperativity."""

from dataclasses import replace

from photonqec.circuit.values import with_parameters
from photonqec.codes.synthesis import synthesize

SHOR = "ZZIIIIIII,IZZIIIIII,IIIZZIIII,IIIIZZIII,IIIIIIZZI,IIIIIIIZZ,XXXXXXIII,IIIXXXXXX"
SURFACE = "XXIXXIIII,IIIIXXIXX,IXXIIIIII,IIIIIIXXI,IZZIZZIII,IIIZZIZZI,ZIIZIIIII,IIIIIZIIZ"


def with_settings(circuit, kind, **settings):
    parts = {
        name: replace(x, settings={**x.settings, **settings}) if x.type == kind else x
        for name, x in circuit.components.items()
    }
    return replace(circuit, components=parts)


def with_cooperativity(circuit, C, **parameters):
    cavity = {"keep_losses": True, "g": "sqrt(C*1e9)", "kappa": 1e6, "gamma_perp": 1000, "kappa_loss": 0}
    return with_parameters(with_settings(circuit, "qubit_cavity", **cavity), {"C": C, **parameters})


def real_bacon_shor():
    """Nine qubits at C = 1000, with X and Z errors."""
    memory = synthesize("ZZIZZIZZI,IZZIZZIZZ,XXXXXXIII,IIIXXXXXX", "XXXIIIIII", "ZIIZIIZII")
    return with_cooperativity(with_settings(memory, "qubit_cavity", y_error=0), 1000, Omega=10, Gamma=0.01, alpha=4)
