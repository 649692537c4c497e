"""A solution under way, which one kind of step may hand on to another."""

from __future__ import annotations

import numpy as np

from photonqec.integrators.drive_table import DriveTable
from photonqec.reduction.system import ReducedSystem
from photonqec.system.progress import Progress


class March:
    """Time is a piece of the table and the share of it that is done, so that no tolerance meets our units."""

    def __init__(self, system: ReducedSystem, table: DriveTable, times: np.ndarray, progress: Progress) -> None:
        self.system, self.table, self.times, self.progress = system, table, times, progress
        self.lengths = np.diff(table.edges)
        self.rates = table.sizes @ system.norms  # a bound on the generator, on each piece
        self.states = system.starts
        self.rows = np.zeros((system.readouts.shape[0], len(times), system.starts.shape[1]))
        self.rows[:, 0] = system.readouts @ system.starts
        self.piece, self.share, self.output = 0, 0.0, 1
        self.error = 0.0  # the sum of the steps' own

    def fraction(self, piece: int, share: float) -> float:
        edges = self.table.edges
        return float((edges[piece] + (share * self.lengths[piece] if share else 0)) / edges[-1])

    def shares_due(self, reached: float) -> np.ndarray:
        """The output times from now up to a share of this piece, as shares of it."""
        start, stop = self.table.edges[self.piece : self.piece + 2]
        shares = (self.times[self.output : np.searchsorted(self.times, stop, "right")] - start) / (stop - start)
        return shares[shares <= reached]

    def record(self, rows: np.ndarray) -> None:
        """Takes the next outputs, as [readout, time, start]."""
        self.rows[:, self.output : self.output + rows.shape[1]] = rows
        self.output += rows.shape[1]

    def move(self, states: np.ndarray, share: float) -> None:
        self.states = states
        self.piece, self.share = (self.piece + 1, 0.0) if share == 1 else (self.piece, share)
        self.progress(self.fraction(self.piece, self.share))
