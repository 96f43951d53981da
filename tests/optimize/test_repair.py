"""Mends, evidence and breakdowns, each against doing the same thing the slow way."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from hesdesk.errors import InfeasibleError
from hesdesk.optimize.repair import push_neighbours, smallest_repair
from hesdesk.tables.constraints import Constraints, Lock, find_violations
from tests.builders import (
    A,
    B,
    C,
    E,
    all_monotone,
    is_monotone,
    random_constraints,
    seeds,
    tiny_system,
)


@settings(max_examples=50)
@given(seeds)
def test_the_repair_is_monotone_keeps_the_constraints_and_is_the_smallest(seed):
    random = np.random.default_rng(seed)
    system = tiny_system(random)
    broken = replace(system.tables["pair"], cells=random.integers(3, size=(3, 3)))
    constraints = random_constraints(random, "pair", broken, extras=True)

    def distance(table):
        return (table.cells != broken.cells).sum(), np.abs(table.cells - broken.cells).sum()

    allowed = [
        table for table in all_monotone(broken) if not find_violations(system, {"pair": table}, constraints)
    ]
    if not allowed:
        with pytest.raises(InfeasibleError):
            smallest_repair(system, {"pair": broken}, constraints)
        return
    repaired = smallest_repair(system, {"pair": broken}, constraints)["pair"]
    assert repaired in allowed and distance(repaired) == min(map(distance, allowed))


@given(seeds)
def test_pushing_keeps_the_edit_and_moves_the_rest_as_little_as_possible(seed):
    random = np.random.default_rng(seed)
    system = tiny_system(random)
    cell, value, table = (
        tuple(random.integers(3, size=2).tolist()),
        int(random.integers(3)),
        system.tables["pair"],
    )
    pushed = push_neighbours(
        system, {"pair": table.with_values({cell: value})}, Constraints(), "pair", [cell]
    )
    keeping = [other for other in all_monotone(table) if other[cell] == value]
    assert pushed["pair"] == min(keeping, key=lambda other: np.abs(other.cells - table.cells).sum())


def test_pushing_mirrors_a_symmetric_table_and_stops_at_a_lock(hes):
    tables = {**hes.tables, "two_way": hes.tables["two_way"].with_values({(C, E): B})}
    pushed = push_neighbours(hes, tables, Constraints(symmetric=frozenset(["two_way"])), "two_way", [(C, E)])[
        "two_way"
    ]
    assert pushed[E, C] == B and is_monotone(pushed) and (pushed.cells == pushed.cells.T).all()
    with pytest.raises(InfeasibleError, match=r"\(A,E\) locked to C"):
        push_neighbours(hes, tables, Constraints({"two_way": {(A, E): Lock(C, C)}}), "two_way", [(C, E)])
