from dataclasses import replace

import numpy as np
from hypothesis import given

from hesdesk.tables.constraints import allowed_range, find_violations
from tests.builders import (
    random_constraints,
    seeds,
    tiny_system,
)


@given(seeds)
def test_the_allowed_range_is_the_grades_that_raise_no_problem_at_the_cell(seed):
    random = np.random.default_rng(seed)
    system = tiny_system(random, grades=4)
    table, cell = system.tables["pair"], tuple(random.integers(4, size=2).tolist())
    constraints = replace(random_constraints(random, "pair", table, extras=True), max_changed=None)
    allowed = allowed_range(system, system.tables, constraints, "pair", cell)
    for grade in range(4):
        violations = find_violations(system, {"pair": table.with_values({cell: grade})}, constraints)
        assert any(cell in problem.cells for problem in violations) != bool(allowed and allowed.allows(grade))
