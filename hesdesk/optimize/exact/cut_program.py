"""Cut first, then let GLPK prove what the cuts leave open."""

import contextlib
import time
from collections.abc import Callable

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.errors import HesDeskError
from hesdesk.optimize.exact.cuts import Cut, price_risk, total
from hesdesk.optimize.exact.glpk import Glpk
from hesdesk.optimize.exact.order import Order
from hesdesk.optimize.exact.program import Answer, CellProgram

# With more variables than this that matter, GLPK proves nothing in any time that a user would wait.
MOST_PROVED = 4_000
# Up to this many, all are kept, so that of equally good tables the one with the fewest changes is found.
MOST_SMALL = 300


class CutProgram:
    """In a large table, solves over only the variables that some row meets. The rest matter through the order alone."""

    def __init__(self, order: Order, benefit: Floats, risks: list[Floats]) -> None:
        self._whole, self._cuts = order, dict[float, Cut]()
        matters = np.ptp([benefit, *risks], axis=2).any(axis=0) | (order.size <= MOST_SMALL)
        matters[0] = True  # It carries the rows that meet no free cell.
        self._met = np.flatnonzero(matters)
        self._reach: Flags | None
        self._order, self._reach = order.among(self._met) if len(self._met) <= MOST_PROVED else (order, None)
        self._kept = np.arange(order.size) if self._reach is None else self._met
        self._benefit, self._risks = benefit[self._kept], [risk[self._kept] for risk in risks]

    def solve(
        self, glpk: Glpk, poll: Callable[[], None], epsilon: float, seconds: float, start: Ints, prove: bool
    ) -> Answer | None:
        """None if the cuts met no table within epsilon, which does not show that there is none."""
        deadline = time.monotonic() + seconds
        priced = price_risk(
            self._order, self._benefit, self._risks, epsilon, start[self._kept], deadline, poll, self._cuts
        )
        if priced is None:
            return None
        values, proved = priced.values, False
        if prove and self._reach is not None and (left := deadline - time.monotonic()) > 0.1:
            order = priced.narrowed(self._order, self._reach)
            with contextlib.suppress(HesDeskError):  # Out of time, so the cut's table stands.
                answer = CellProgram(order, -self._benefit, self._risks, order.changes).solve(
                    glpk, poll, epsilon, left
                )
                slack = 1e-7 * float(np.ptp(self._benefit, axis=1).sum())
                if (
                    answer
                    and priced.gain - slack <= total(self._benefit, answer.values) <= priced.bound + slack
                ):
                    values, proved = answer.values, answer.optimal
        met = values if self._reach is not None else values[self._met]
        return Answer(self._whole.filled(self._met, met), proved, priced.bound)
