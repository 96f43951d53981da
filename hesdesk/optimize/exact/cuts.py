"""Good tables and a bound on the best, from minimum cuts.

With a price on risk, the best ordered values are a maximum-weight closure (Picard, 1976). A few prices give a
table within epsilon and a gain that nothing beats.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.children import start_child
from hesdesk.errors import HesDeskError
from hesdesk.optimize.exact.order import Order, total
from hesdesk.optimize.problem import RISK_TOLERANCE

# SciPy's capacities are 32-bit whole numbers.
ALL_WEIGHTS, UNCUT = 2**29, 2**30
MOST_PRICES = 25
DEAREST = 100.0  # In ranges of the gain.
# SciPy holds the interpreter lock during a cut, so larger graphs are cut in another process.
MOST_ARCS_HERE = 100_000


@dataclass(frozen=True, eq=False)
class Cut:
    """The best `values` for some worth, and a `ceiling` on that worth which allows for rounding.

    Any values with variable v at grade k + 1 or more lose `if_on[v, k]` of the ceiling, and any others `if_off[v, k]`.
    """

    values: Ints
    ceiling: float
    if_on: Floats
    if_off: Floats


@dataclass(frozen=True, eq=False)
class Priced:
    """The best `values` found within epsilon, with their `gain`. No values gain more than `bound`."""

    values: Ints
    gain: float
    bound: float
    cut: Cut

    def narrowed(self, order: Order, reach: Flags) -> Order:
        """Without the grades that alone lose more than the gap. `reach` has each variable's row of those above it."""
        gap, above = (self.bound - self.gain) * (1 + 1e-6) + 1e-9 * abs(self.bound), reach.astype(float)
        never = above @ self.cut.if_on.cumsum(axis=1) > gap
        always = above.T @ self.cut.if_off[:, ::-1].cumsum(axis=1)[:, ::-1] > gap
        return order.within(
            np.minimum(always.sum(axis=1), self.values), np.maximum((~never).sum(axis=1), self.values)
        )


def price_risk(
    order: Order,
    benefit: Floats,
    risks: list[Floats],
    epsilon: float,
    start: Ints,
    deadline: float,
    poll: Callable[[], None],
    known: dict[tuple[float, ...], Cut],
) -> Priced | None:
    """Find the prices on the `risks` that give the lowest bound. None if no values within epsilon were met.

    `known` keeps the cuts by their prices, since the walks to different epsilons share most of theirs.
    """
    graph, walk = _Graph(order, poll), _Walk(benefit, risks, epsilon)
    best: tuple[float, Cut] | None = None

    def cut_at(prices: Floats) -> float:
        nonlocal best
        if (key := tuple(prices.tolist())) not in known:
            known[key] = graph.cut(benefit - np.tensordot(prices, risks, 1))
        ceiling = known[key].ceiling + float(prices.sum()) * (epsilon + RISK_TOLERANCE)
        best = best if best and best[0] <= ceiling else (ceiling, known[key])
        return walk.add(known[key].values, prices)

    prices: Floats = np.zeros(len(risks))
    walk.add(start, prices)
    if walk.best is None:
        walk.add(graph.cut(-np.mean(risks, axis=0)).values, prices)
    cut_at(prices)
    for _ in range(MOST_PRICES * min(len(risks), 4)):
        if (
            time.monotonic() > deadline
            or (found := walk.next_prices()) is None
            or cut_at(prices := found) <= 1e-9
        ):
            break
    # With several limits, the cuts nearest the best prices each break one. Dearer prices keep them all.
    for factor in (1.02, 1.1, 1.3, 2.0) if len(risks) > 1 and prices.any() else ():
        if time.monotonic() < deadline:
            cut_at(factor * prices)
    assert best is not None
    return None if walk.best is None else Priced(walk.best, total(benefit, walk.best), *best)


class _Walk:
    """The tables met so far. They say which prices to try next, as in Kelley's cutting-plane method."""

    def __init__(self, benefit: Floats, risks: list[Floats], epsilon: float) -> None:
        self.benefit, self.risks, self.epsilon = benefit, risks, epsilon
        self.unit = float(np.ptp(benefit, axis=1).sum()) or 1.0
        self.gains: list[float] = []
        self.excesses: list[Floats] = []
        self.best: Ints | None = None

    def add(self, values: Ints, prices: Floats) -> float:
        """Returns by how much they beat all the earlier ones at these prices, as a share of the range of gains."""
        gain = total(self.benefit, values)
        excess = np.array([total(risk, values) for risk in self.risks]) - self.epsilon
        if excess.max() <= RISK_TOLERANCE / 2 and (
            self.best is None or gain > total(self.benefit, self.best)
        ):
            self.best = values
        earlier = max(
            (old - prices @ over for old, over in zip(self.gains, self.excesses, strict=True)), default=0.0
        )
        self.gains.append(gain)
        self.excesses.append(excess)
        return float(gain - prices @ excess - earlier) / self.unit

    def next_prices(self) -> Floats | None:
        gains, excesses = np.array(self.gains), np.array(self.excesses)
        if len(self.risks) == 1:
            return self._next_price(gains, excesses[:, 0])
        count = len(self.risks)
        rows = -np.column_stack([np.ones(len(gains)), excesses])
        bounds = [(None, None)] + [(0, DEAREST)] * count
        found = linprog([1] + [0] * count, rows, -gains / self.unit, bounds=bounds)
        return self.unit * np.maximum(found.x[1:], 0) if found.success else None

    @staticmethod
    def _next_price(gains: Floats, excess: Floats) -> Floats | None:
        """The slope of their hull at epsilon. Worked out directly, since risks may be far too small for a solver."""
        safe = excess <= RISK_TOLERANCE / 2
        if safe.all() or not safe.any():
            return None
        slopes = np.subtract.outer(gains[~safe], gains[safe]) / np.subtract.outer(excess[~safe], excess[safe])
        heights = gains[safe] - slopes * excess[safe]
        price = slopes.flat[np.lexsort((slopes.ravel(), heights.ravel()))[-1]]
        return np.array([price]) if price > 0 else None


class _Graph:
    """A node for each step that a variable may take. Those on the source's side of a cut are taken."""

    def __init__(self, order: Order, poll: Callable[[], None]) -> None:
        grades = np.arange(1, order.grade_count)
        self.low, self.poll = order.low, poll
        self.free = (order.low[:, None] < grades) & (grades <= order.high[:, None])
        nodes = np.where(self.free, self.free.cumsum().reshape(self.free.shape) - 1, -1)
        tails = np.concatenate([nodes[:, 1:].ravel(), nodes[order.edges[:, 0]].ravel()])
        heads = np.concatenate([nodes[:, :-1].ravel(), nodes[order.edges[:, 1]].ravel()])
        self.arcs = np.array([tails, heads])[:, (tails >= 0) & (heads >= 0)]

    def cut(self, worth: Floats) -> Cut:
        self.poll()
        exact = np.diff(worth, axis=1)[self.free]
        unit = float(np.abs(exact).sum()) / ALL_WEIGHTS or 1.0
        weights = np.ceil(exact / unit).astype(np.int32)  # Up, so that no bound is too low.
        taken, left = (minimum_cut if self.arcs.shape[1] <= MOST_ARCS_HERE else self._in_child)(
            self.arcs, weights
        )
        steps, spare = np.zeros(self.free.shape, dtype=np.int64), np.zeros(self.free.shape)
        steps[self.free], spare[self.free] = taken, unit * left
        ceiling = total(worth, self.low) + unit * float(weights @ taken)
        return Cut(self.low + steps.sum(axis=1), ceiling, np.maximum(-spare, 0), np.maximum(spare, 0))

    def _in_child(self, arcs: Ints, weights: Ints) -> Ints:
        with tempfile.TemporaryDirectory() as folder:
            np.savez(Path(folder) / "in.npz", arcs=arcs, weights=weights)
            child = start_child("cut", folder, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            try:
                while child.poll() is None:
                    self.poll()
                    time.sleep(0.02)
            finally:
                child.kill()
                child.wait()
            if child.returncode:
                raise HesDeskError("The solver stopped unexpectedly. Close other programs, and try again.")
            return np.load(Path(folder) / "out.npy")


def minimum_cut(arcs: Ints, weights: Ints) -> Ints:
    """Two rows: 1 for each node of the heaviest set that no arc leaves, and the weight that the flow left unused."""
    count, nodes = len(weights), np.arange(len(weights))
    source, sink, gains = count, count + 1, weights > 0
    tails = np.concatenate([arcs[0], np.where(gains, source, nodes)])
    heads = np.concatenate([arcs[1], np.where(gains, nodes, sink)])
    capacities = np.concatenate([np.full(arcs.shape[1], UNCUT), np.abs(weights)]).astype(np.int32)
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
