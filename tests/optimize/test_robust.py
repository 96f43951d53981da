from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from hesdesk.errors import InfeasibleError
from hesdesk.optimize.learn import learn
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.tables.constraints import Constraints
from tests.builders import (
    brute_force,
    random_constraints,
    random_study,
    seeds,
    tiny_system,
)


@pytest.mark.parametrize("scope", ["top", "shared"])
@settings(max_examples=15)
@given(seeds)
def test_robust_tables_match_brute_force(scope, seed):
    random = np.random.default_rng(seed)
    system = tiny_system(random)
    study = random_study(random, system)
    fitted = study.fit
    others = []
    for kept in (slice(None), slice(10, None)):  # The second is for fewer rows, as another outcome may be.
        effects = replace(
            fitted.effects,
            benefit=fitted.effects.benefit[kept],
            risk=(fitted.effects.risk > 0)[kept] * random.random((40, 3))[kept],
        )
        others.append(
            replace(
                study,
                fit=replace(fitted, rows=fitted.rows[kept], baseline=fitted.baseline[kept], effects=effects),
            )
        )
    problem = study.problem(
        system.tables,
        random_constraints(random, "pair", system.tables["pair"]) if scope == "top" else Constraints(),
        others,
    )
    if scope == "top":
        problem = problem.with_own_tables(["top"])
        problem = replace(problem, constraints=problem.constraints.only_for(["top"]))
    options = brute_force(problem, ["top" if scope == "top" else "pair"])
    if gains := [gain for gain, risk, _ in options if risk <= 0.1]:
        solution = learn(problem, LearnSettings(0.1, scope, steps=50_000))
        assert solution.gain == pytest.approx(max(gains), abs=1e-9)
        assert solution.risk == pytest.approx(
            max(each.assess(solution.tables).risk for each in (study, *others))
        )
    elif options:
        with pytest.raises(InfeasibleError) as caught:
            learn(problem, LearnSettings(0.1))
        assert caught.value.smallest_epsilon == pytest.approx(min(risk for _, risk, _ in options), abs=2e-6)
