import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from hesdesk.errors import HesDeskError, InfeasibleError
from hesdesk.tables.constraints import Constraints, Lock, find_violations
from hesdesk.tables.dag import cell_dag, falling_pairs
from hesdesk.tables.scoring import round_half_up, score
from hesdesk.tables.space import CellSpace
from hesdesk.tables.system import Node
from tests.builders import A, B, C, D, E, N, is_monotone, random_grades, random_system, score_row, seeds


def test_halves_round_up():
    assert round_half_up(np.array([1.0, 1.49, 1.5, 2.5, 3.5, 4.5, 5.0])).tolist() == [1, 1, 2, 3, 4, 5, 5]


@given(seeds)
def test_vectorised_scoring_matches_one_row_at_a_time(seed):
    random = np.random.default_rng(seed)
    system = random_system(random)
    grades = random_grades(random, system, 25)
    codes = score(system, system.tables, grades)
    for index, row in enumerate(grades):
        assert {name: column[index] for name, column in codes.items()} == score_row(
            system, system.tables, row
        )


def score_hes(hes, tables, **grades):
    row = [[grades.get(item.name, C) for item in hes.inputs]]
    return {name: column[0] for name, column in score(hes, tables, np.array(row)).items()}


def test_missing_cadre_passes_information_on(hes):
    assert hes.tables["two_way"][A, N] == C
    assert score_hes(hes, hes.tables, information_psyops=A, rd_cadre=N)["information_and_cadre"] == A


def test_missing_land_tenure_uses_the_shared_two_way_table_even_beside_an_own_table(hes):
    tables = {**hes.tables, "two_way": hes.tables["two_way"].with_values({(A, B): E})}
    tables["economic"] = hes.tables["three_way"]
    assert (
        score_hes(hes, tables, economic_activity=A, development_assistance=B, land_tenure=N)["economic"] == E
    )


def test_hes_tables_are_monotone_and_the_two_way_one_is_symmetric(hes):
    assert all(map(is_monotone, hes.tables.values()))
    assert (hes.tables["two_way"].cells == hes.tables["two_way"].cells.T).all()


def test_the_dag_is_the_componentwise_order(hes):
    closure = nx.transitive_closure_dag(cell_dag(hes.tables["three_way"]))
    cells = itertools.product(range(5), repeat=3)
    pairs = itertools.permutations(cells, 2)
    assert set(closure.edges) == {(a, b) for a, b in pairs if all(x <= y for x, y in zip(a, b, strict=True))}


@given(seeds)
def test_violations_are_found_exactly_where_the_output_falls(seed):
    random = np.random.default_rng(seed)
    table = next(iter(random_system(random).tables.values()))
    cell = tuple(int(random.integers(scale.count)) for scale in table.inputs)
    table = table.with_values({cell: random.integers(table.output.count)})
    violations = falling_pairs(table)
    assert bool(violations) != is_monotone(table)
    assert all(cell in pair and table[pair[0]] > table[pair[1]] for pair in violations)


def test_problems_name_the_pair_and_ignore_cells_with_a_missing_input(hes):
    tables = {**hes.tables, "two_way": hes.tables["two_way"].with_values({(A, A): C, (E, N): A})}
    assert [problem.message for problem in find_violations(hes, tables, Constraints())] == [
        "two_way: (B,A) gives B, but the better (A,A) gives C",
        "two_way: (A,B) gives B, but the better (A,A) gives C",
    ]


def test_distant_locks_that_contradict_are_both_named(hes):
    locks = {(D, D, D): Lock(B, B), (B, B, A): Lock(C, C), (E, E, E): Lock(E, E)}
    with pytest.raises(
        InfeasibleError, match=r"\(D,D,D\) locked to B contradicts three_way \(B,B,A\) locked to C\."
    ):
        CellSpace(hes, hes.tables, Constraints({"three_way": locks}), ["three_way"])


def test_a_graded_cell_needs_a_grade(hes):
    with pytest.raises(HesDeskError, match=r"\(A,B\) has only graded inputs"):
        hes.tables["two_way"].with_values({(A, B): N})


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (Node("enemy_military", ("military", "rd_cadre"), "two_way"), "cycle: .*military →"),
        (Node("enemy_military", ("rd_cadre", "nothing"), "two_way"), "'nothing', which is no input"),
        (Node("enemy_military", ("rd_cadre", "education"), "three_way"), "do not have the scales"),
        (Node("enemy_military", ("rd_cadre", "education"), "absent"), "'absent', which is missing"),
    ],
)
def test_a_broken_hierarchy_is_explained(hes, node, message):
    with pytest.raises(HesDeskError, match=message):
        replace(hes, nodes=(node, *hes.nodes[1:]))
