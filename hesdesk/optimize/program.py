"""The integer program over a cell space, as a Pyomo model."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo
from pyomo.repn.plugins.lp_writer import LPWriter

from hesdesk.arrays import Floats, Ints
from hesdesk.errors import HesDeskError
from hesdesk.optimize.glpk import Glpk
from hesdesk.optimize.problem import RISK_TOLERANCE
from hesdesk.tables.space import CellSpace

# GLPK's tolerances are absolute, and about 1e-7. At this scale they are far below any real difference.
ROW_SCALE = 1e6
SECONDS = 120.0


@dataclass(frozen=True)
class Answer:
    values: Ints
    optimal: bool


class CellProgram:
    """Minimise the summed `cost[variable, grade]`, with each of `risks` at most epsilon.

    z[v, k] is 1 where variable v is at least grade k. The LP file is written once, and each solve
    only moves the bounds of the risk rows.
    """

    def __init__(self, space: CellSpace, cost: Floats, risks: Sequence[Floats] = ()) -> None:
        self._space, self._risks = space, risks
        self._steps = [(v, k) for v in range(space.size) for k in range(space.low[v] + 1, space.high[v] + 1)]
        self._risk_rows: dict[str, Floats] = {}
        self._lp = ""
        if self._steps:
            self._write(self._model(cost))

    def solve(
        self, glpk: Glpk, poll: Callable[[], None], epsilon: float = 1.0, seconds: float = SECONDS
    ) -> Answer | None:
        """None where nothing is feasible."""
        space, margin = self._space, 0.0
        while True:
            values, optimal = space.low.copy(), True
            if self._steps:
                bounds = {
                    row: ROW_SCALE * (epsilon + RISK_TOLERANCE / 2 - margin - _total(risk, space.low))
                    for row, risk in self._risk_rows.items()
                }
                reply = glpk.solve(self._lp, bounds, seconds, poll)
                if reply["status"] == "infeasible":
                    return None
                if "ones" not in reply:
                    why = f"found no table in {seconds:g} s" if reply["status"] == "timeout" else "failed"
                    raise HesDeskError(f"GLPK {why}. Allow more time, or lock more cells.")
                for symbol in reply["ones"]:
                    if symbol in self._variables:
                        values[self._variables[symbol]] += 1
                optimal = reply["status"] == "optimal"
            if space.budget is not None and _total(space.changes, values) > space.budget:
                return None
            excess = max((_total(risk, values) - epsilon for risk in self._risks), default=0.0)
            if excess <= RISK_TOLERANCE:
                return Answer(values, optimal)
            if not self._risk_rows or margin > 1e-3:
                return None
            # GLPK let the answer past its bound by rounding. Ask again with a bound that shuts it out.
            margin = max(4 * margin, 2 * excess)

    def _model(self, cost: Floats) -> pyo.ConcreteModel:
        space, steps = self._space, set(self._steps)
        model = pyo.ConcreteModel()
        model.z = z = pyo.Var(self._steps, domain=pyo.Binary)

        def total(matrix: Floats | Ints) -> pyo.Expression:
            """The sum of `matrix` at the chosen grades, less its sum at the lowest allowed ones."""
            rises = np.diff(matrix, axis=1).tolist()
            return pyo.quicksum(rises[v][k - 1] * z[v, k] for v, k in self._steps if rises[v][k - 1])

        model.order = pyo.ConstraintList()
        for v, k in self._steps:
            if (v, k + 1) in steps:
                model.order.add(z[v, k + 1] <= z[v, k])
        for lower, upper in space.edges.tolist():
            for k in range(space.low[upper] + 1, space.high[lower] + 1):
                model.order.add(z[lower, k] <= z[upper, k])
        model.risk = pyo.Constraint(range(len(self._risks)))
        for index, risk in enumerate(self._risks):
            if not pyo.is_constant(row := total(risk * ROW_SCALE)):
                model.risk[index] = row <= 0
        if space.budget is not None and not pyo.is_constant(row := total(space.changes)):
            model.changed = pyo.Constraint(expr=row <= space.budget - _total(space.changes, space.low))
        if not model.order:
            model.order.add(z[self._steps[0]] <= 1)  # The LP format wants at least one row.
        model.cost = pyo.Objective(expr=total(cost))
        return model

    def _write(self, model: pyo.ConcreteModel) -> None:
        text = io.StringIO()
        symbols = LPWriter().write(model, text).symbol_map
        self._lp = text.getvalue()
        self._variables = {
            symbols.byObject[id(model.z[step])]: step[0]
            for step in self._steps
            if id(model.z[step]) in symbols.byObject
        }
        self._risk_rows = {symbols.byObject[id(row)]: self._risks[index] for index, row in model.risk.items()}


def _total(matrix: Floats | Ints, values: Ints) -> float:
    return float(matrix[np.arange(len(values)), values].sum())
