from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from hesdesk.errors import InfeasibleError
from hesdesk.optimize.learn import learn, learn_many
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.tables.constraints import Constraints, Lock
from tests.builders import random_study, seeds, tiny_system, with_draws


def correlated_study(seed):
    """Harms come together, since one draw moves all the rows."""
    random = np.random.default_rng(seed)
    study = random_study(random, tiny_system(random), 60)
    shape = (len(study.fit.rows), 3, 1)
    return with_draws(
        study,
        random.normal(0.6, 0.7, shape) + random.normal(size=200) + random.normal(0, 0.3, (*shape[:2], 200)),
    )


def shares_harmed(study, tables):
    decisions = study.decisions(tables)
    return np.array(
        [
            np.mean([study.fit.effects.draws[row, grade, draw] < 0 for row, grade in enumerate(decisions)])
            for draw in range(200)
        ]
    )


@settings(max_examples=12)
@given(seeds)
def test_a_confidence_level_holds_in_every_scope_and_a_search_can_be_repeated(seed):
    study, scope = correlated_study(seed), ("top", "shared", "each")[seed % 3]
    problem = study.problem(study.system.tables, Constraints())
    chosen = LearnSettings(0.15, scope, seconds=None if scope == "top" else 0.3, confidence=0.9)
    solution = learn(problem, chosen)
    harmed = shares_harmed(study, solution.tables)
    assert (harmed > 0.15 + 1e-9).mean() <= 0.1 and solution.epsilon == 0.15 >= solution.working_epsilon
    assert study.assess(solution.tables).harmed_interval == pytest.approx(np.quantile(harmed, [0.05, 0.95]))
    if scope != "top":
        assert learn(problem, replace(chosen, seconds=None, steps=solution.steps)).tables == solution.tables


def test_confidence_costs_gain_but_not_all_of_it_and_its_curve_never_falls():
    study = correlated_study(3)
    problem, epsilons = study.problem(study.system.tables, Constraints()), np.linspace(0, 0.3, 7)
    plain, sure = (
        list(learn_many(problem, LearnSettings(confidence=level), ["top"], epsilons)) for level in (None, 0.9)
    )
    assert 0 < sure[3].gain < plain[3].gain and not sure[3].optimal and sure[3].upper_bound == plain[3].gain
    assert np.quantile(shares_harmed(study, plain[3].tables), 0.9) > epsilons[3]
    assert (np.diff([solution.gain for solution in sure]) >= 0).all()


def test_locks_that_break_the_confidence_level_name_an_epsilon_that_works():
    study = correlated_study(3)
    locks = Constraints({"top": {cell: Lock(2, 2) for cell in study.system.tables["pair"].all_cells()}})
    problem = replace(
        study.problem(study.system.tables, Constraints()).with_own_tables(["top"]), constraints=locks
    )
    mean_risk = learn(problem, LearnSettings(1.0)).risk
    with pytest.raises(InfeasibleError, match="90% confidence") as caught:
        learn(problem, LearnSettings(mean_risk + 0.01, confidence=0.9))
    assert learn(problem, LearnSettings(caught.value.smallest_epsilon, confidence=0.9)).risk == mean_risk
