"""Solve by minimum cuts, then let GLPK close the remaining optimality gap.

At a price on risk, one cut gives the best monotone table, and a few prices give a table within epsilon and a bound.
GLPK then sees only the grades that the bound leaves open, and its answer must lie between the two.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.errors import OutOfTimeError, SolverError
from hesdesk.optimize.exact.cuts import Cut
from hesdesk.optimize.exact.glpk import Glpk
from hesdesk.optimize.exact.order import Order, total
from hesdesk.optimize.exact.prices import Priced, price_risk
from hesdesk.optimize.exact.program import Answer, CellProgram

# With more variables than this that matter, GLPK proves nothing in any time that a user would wait.
MOST_PROVED = 4_000
# Up to this many, all are kept wherever gains may tie, so that the tie goes to the fewest changes.
MOST_SMALL = 300


class CutProgram:
    """The program reduced to the variables that some case meets. The rest matter only through the order."""

    def __init__(self, order: Order, benefit: Floats, risks: list[Floats]) -> None:
        self._whole, self._cuts = order, dict[tuple[float, ...], Cut]()
        matters = np.ptp([benefit, *risks], axis=2).any(axis=0)
        if order.size <= MOST_SMALL and _may_tie(benefit[matters]):
            matters[:] = True
        matters[0] = True  # It carries the cases that meet no free cell.
        self._met = np.flatnonzero(matters)
        self._reach: Flags | None
        self._order, self._reach = order.among(self._met) if len(self._met) <= MOST_PROVED else (order, None)
        self._kept = np.arange(order.size) if self._reach is None else self._met
        self._benefit, self._risks = benefit[self._kept], [risk[self._kept] for risk in risks]

    def solve(
        self, glpk: Glpk, poll: Callable[[], None], epsilon: float, seconds: float, start: Ints, prove: bool
    ) -> Answer | None:
        """The best values within epsilon, or None if there are none."""
        deadline = time.monotonic() + seconds

        def ask_glpk(order: Order) -> Answer | None:
            program = CellProgram(order, -self._benefit, self._risks, order.changes)
            return program.solve(glpk, poll, epsilon, max(deadline - time.monotonic(), 0.1))

        priced = price_risk(
            self._order, self._benefit, self._risks, epsilon, start[self._kept], deadline, poll, self._cuts
        )
        if priced is None:  # The cuts met no table within epsilon, which does not show that there is none.
            answer = ask_glpk(self._order)
        else:
            answer = Answer(priced.values, False, priced.bound)
            if prove and self._reach is not None and time.monotonic() < deadline:
                answer = self._proved(answer, priced, ask_glpk)
        if answer is None:
            return None
        met = answer.values if self._reach is not None else answer.values[self._met]
        return replace(answer, values=self._whole.filled(self._met, met))

    def _proved(self, cut: Answer, priced: Priced, ask_glpk: Callable[[Order], Answer | None]) -> Answer:
        """Try to prove optimality with GLPK. Keep the cut's answer unless GLPK's lies between its gain and bound."""
        assert self._reach is not None
        try:
            found = ask_glpk(priced.narrowed(self._order, self._reach))
        except SolverError as error:
            return replace(cut, solver_failed=not isinstance(error, OutOfTimeError))
        slack = 1e-7 * float(np.ptp(self._benefit, axis=1).sum())
        if found and priced.gain - slack <= total(self._benefit, found.values) <= priced.bound + slack:
            return replace(found, bound=priced.bound)
        return replace(cut, solver_failed=found is None or found.optimal)


def _may_tie(benefit: Floats) -> bool:
    """Whether any move between two grades gains nothing, or as much as another. With round numbers, many do."""
    first, second = np.triu_indices(benefit.shape[1], 1)
    moves = np.sort(np.abs(benefit[:, first] - benefit[:, second]), axis=None)
    return bool(moves.size and np.diff(moves, prepend=0).min() <= 1e-12 * moves[-1])
