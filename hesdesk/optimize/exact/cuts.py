"""Maximise a separable objective over ordered values: a maximum-weight closure (Picard, 1976), by minimum cut."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from hesdesk.arrays import Floats, Ints
from hesdesk.children import start_child, wait_for
from hesdesk.errors import HesDeskError
from hesdesk.optimize.exact.order import Order, total

# SciPy's capacities are 32-bit whole numbers.
TOTAL_CAPACITY, INFINITE_CAPACITY = 2**29, 2**30
# SciPy holds the interpreter lock during a cut, so larger graphs are cut in another process.
MOST_ARCS_HERE = 100_000


@dataclass(frozen=True, eq=False)
class Cut:
    """The best `values` for an objective, and an upper bound `ceiling` on it that allows for rounding.

    Any values with variable v at grade k + 1 or more lose `if_on[v, k]` of the ceiling, and any others `if_off[v, k]`.
    """

    values: Ints
    ceiling: float
    if_on: Floats
    if_off: Floats


class CutGraph:
    """The flow network, with a node per step that a variable may take. Those on the source's side are taken."""

    def __init__(self, order: Order, poll: Callable[[], None]) -> None:
        grades = np.arange(1, order.grade_count)
        self.low, self.poll = order.low, poll
        self.free = (order.low[:, None] < grades) & (grades <= order.high[:, None])
        nodes = np.where(self.free, self.free.cumsum().reshape(self.free.shape) - 1, -1)
        tails = np.concatenate([nodes[:, 1:].ravel(), nodes[order.edges[:, 0]].ravel()])
        heads = np.concatenate([nodes[:, :-1].ravel(), nodes[order.edges[:, 1]].ravel()])
        self.arcs = np.array([tails, heads])[:, (tails >= 0) & (heads >= 0)]

    def cut(self, objective: Floats) -> Cut:
        self.poll()
        exact = np.diff(objective, axis=1)[self.free]
        unit = float(np.abs(exact).sum()) / TOTAL_CAPACITY or 1.0
        weights = np.ceil(exact / unit).astype(np.int32)  # Up, so that no bound is too low.
        solve = minimum_cut if self.arcs.shape[1] <= MOST_ARCS_HERE else self._in_child
        taken, left = solve(self.arcs, weights)
        steps, spare = np.zeros(self.free.shape, dtype=np.int64), np.zeros(self.free.shape)
        steps[self.free], spare[self.free] = taken, unit * left
        ceiling = total(objective, self.low) + unit * float(weights @ taken)
        return Cut(self.low + steps.sum(axis=1), ceiling, np.maximum(-spare, 0), np.maximum(spare, 0))

    def _in_child(self, arcs: Ints, weights: Ints) -> Ints:
        """SciPy's maximum flow cannot be cancelled, but a process can be ended."""
        with tempfile.TemporaryDirectory() as folder:
            np.savez(Path(folder) / "in.npz", arcs=arcs, weights=weights)
            child = start_child("cut", folder, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            wait_for(child, self.poll, 0.02)
            if child.returncode:
                raise HesDeskError("The solver stopped unexpectedly. Close other programs, and try again.")
            return np.load(Path(folder) / "out.npy")


def minimum_cut(arcs: Ints, weights: Ints) -> Ints:
    """Find the maximum-weight closure. Return two rows: 1 for each of its nodes, and each node's residual weight."""
    count, nodes = len(weights), np.arange(len(weights))
    source, sink, gains = count, count + 1, weights > 0
    tails = np.concatenate([arcs[0], np.where(gains, source, nodes)])
    heads = np.concatenate([arcs[1], np.where(gains, nodes, sink)])
    capacities = np.concatenate([np.full(arcs.shape[1], INFINITE_CAPACITY), np.abs(weights)]).astype(np.int32)
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(count + 2,) * 2)
    graph.eliminate_zeros()
    flow = maximum_flow(graph, source, sink).flow
    residual = graph - flow
    residual.eliminate_zeros()
    taken = np.isin(nodes, breadth_first_order(residual, source, return_predecessors=False))
    return np.array([taken, weights - flow[[source, sink]].toarray().sum(axis=0)[:count]], dtype=np.int64)


def serve(folder: str) -> None:
    with np.load(Path(folder) / "in.npz") as given:
        np.save(Path(folder) / "out.npy", minimum_cut(given["arcs"], given["weights"]))
