import itertools
import math

import numpy as np
from hypothesis import assume, given

from hesdesk.tables.scoring import final_scores
from hesdesk.tables.targets import smallest_changes
from tests.builders import A, E, random_grades, random_system, seeds


@given(seeds)
def test_the_fewest_steps_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    system = random_system(random)
    scales, count = [item.scale for item in system.inputs], system.decisions.count
    assume(math.prod(scale.size for scale in scales) < 50_000)
    own, target = random_grades(random, system, 1)[0], int(random.integers(count))
    choices = [
        range(scale.count) if code < scale.count else [code] for scale, code in zip(scales, own, strict=True)
    ]
    every = np.array(list(itertools.product(*choices)))
    present, scores = (
        final_scores(system, system.tables, own[None])[0],
        final_scores(system, system.tables, every),
    )
    beyond = (scores >= target if target > present else scores <= target) & (scores < count)
    reaches = scores == target if present in (target, count) else beyond
    costs = np.where([scale.ordered for scale in scales], np.abs(every - own), every != own).sum(axis=1)
    steps, ways = smallest_changes(system, system.tables, own, target, most=1000)
    best = {tuple(row) for row in every[reaches & (costs == costs[reaches].min(initial=999))].tolist()}
    found = {
        tuple(way.get(item.name, code) for item, code in zip(system.inputs, own.tolist(), strict=True))
        for way in ways
    }
    assert found == best and steps == (costs[reaches].min() if best else 0)


def test_a_long_way_through_hes_reaches_its_grade(hes):
    steps, ways = smallest_changes(hes, hes.tables, np.full(19, E), A)
    rows = np.array([[way.get(item.name, E) for item in hes.inputs] for way in ways])
    assert (
        len(ways) == 8
        and (rows.sum(axis=1) == steps).all()
        and (final_scores(hes, hes.tables, rows) == A).all()
    )
