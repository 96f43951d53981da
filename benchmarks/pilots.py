"""Pilots on a real trial: their power, their false confirmations, and what a pilot adds to the next proposal.

Each case takes the outcome of a like person who had its mailing. The rare, skewed and clustered outcomes are simulated
from that turnout.
"""

import argparse
import multiprocessing
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from trials import MAILINGS, VOTING, Trial, read_trial

import hesdesk
from hesdesk.api.frames import sheet_of
from hesdesk.data.sheet import Column
from hesdesk.formats.system_file import write_system
from hesdesk.optimize.learn import learn
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.pilot.plan import Assignment
from hesdesk.pilot.planning import make_plan
from hesdesk.pilot.review import review_pilot
from hesdesk.project.study_edits import document_with_data
from hesdesk.study.fitting import FitSettings, fit
from hesdesk.study.study import FittedStudy
from hesdesk.tables.constraints import Constraints
from hesdesk.tables.scoring import final_scores

KINDS, STUDIES, CLUSTER, RARE = ("turnout", "clusters", "rare", "skewed"), 10, 12, 0.1


def people(random, path, system, count, prefix):
    """New cases, and each one's chance of voting under each mailing."""
    kinds, turnout = read_trial(path)
    drawn = random.choice(len(kinds), count, p=kinds.people / kinds.people.sum())
    frame = kinds[["age", "household"]].iloc[drawn].reset_index(drop=True)
    frame = frame.assign(id=[f"{prefix}{row}" for row in range(count)], street=np.arange(count) // CLUSTER)
    return frame, document_with_data(system, sheet_of(frame, "cases")).cases, turnout[drawn]


def outcomes(random, kind, chances):
    if kind == "clusters":  # The streets' factors have mean 1.
        chances = (
            chances * random.uniform(0.4, 1.6, len(chances) // CLUSTER + 1).repeat(CLUSTER)[: len(chances)]
        )
    voted = random.random(len(chances)) < chances * (RARE if kind == "rare" else 1)
    return voted * (random.lognormal(-0.5, 1, len(voted)) if kind == "skewed" else 1.0)


def run_pilots(kind, share, number, count, path):
    """The verdicts of `count` pilots with a true gain of W, and of as many with none."""
    random, system = (
        np.random.default_rng([number, KINDS.index(kind)]),
        Trial(True, "none", number=number).make(path)[0],
    )
    table = system.tables["mailing"]
    new = {"mailing": replace(table, cells=np.minimum(table.cells + 2, MAILINGS.count - 1))}

    def sample(size, prefix):
        frame, cases, chances = people(random, path, system, size, prefix)
        grades = (final_scores(system, own, cases.grades) for own in (system.tables, new))
        return frame, cases, [chances[np.arange(size), own] for own in grades]

    def with_outcomes(cases, values):
        distinct, codes = np.unique(values.round(2), return_inverse=True)
        column = Column(tuple(f"{value:g}" for value in distinct), codes)
        return replace(cases, sheet=replace(cases.sheet, columns={**cases.sheet.columns, "y": column}))

    before, after = sample(200_000, "t")[2]
    worth = (after - before).mean() * (RARE if kind == "rare" else 1)
    _, old, (before, _) = sample(8000, "r")
    old, settings = with_outcomes(old, outcomes(random, kind, before)), FitSettings("y", method="adaptive")
    with threadpool_limits(1):
        found = fit(system, old, settings)
        found = replace(found, settings=replace(settings, cluster="street" if kind == "clusters" else None))
        plan = make_plan(FittedStudy(system, old, found), new, worth, share)
        needed, results = plan.forecast.cases_needed, []
        _, cases, (before, after) = sample(2 * needed, "n")
        _, half, (half_before, half_after) = sample(needed, "n")
        for _ in range(count):
            own = replace(plan, salt=str(random.integers(2**62)), earlier=replace(plan.earlier, ids=""))
            chances = np.where(Assignment.of(own, half).new, half_after, half_before)
            real = review_pilot(own, with_outcomes(half, outcomes(random, kind, chances)), looks=1)
            null = review_pilot(own, with_outcomes(cases, outcomes(random, kind, before)), looks=20)
            results.append(
                {
                    "outcome": kind,
                    "share": share,
                    "cases needed": needed,
                    "confirmed at W": real.verdict == "confirmed",
                    "ever confirmed with no gain": any(look.low > 0 for look in null.looks),
                    "invalid": null.verdict == "invalid",
                }
            )
    return results


def run_loop(number, path, epsilon=0.1):
    """The true gains, in points, of the proposal from old records, of that after a pilot, and of the best table."""
    random, (system, old, truth) = (
        np.random.default_rng(number),
        Trial(True, "none", number=number).make(path),
    )
    old = old.drop(columns=["person", "sent"])
    salt = mock.patch("secrets.token_hex", return_value=f"{number:04x}")  # So that a run can be repeated.
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings(), salt:
        warnings.simplefilter("ignore", hesdesk.HesDeskWarning)
        write_system(file := Path(folder) / "system.json", system)
        study = hesdesk.fit(old, "voted", system=file, method="adaptive")
        first = hesdesk.learn(study, epsilon)
        try:
            needed = hesdesk.plan_pilot(study, plan := Path(folder) / "plan.json", 0.02, epsilon=epsilon)[
                "cases_needed"
            ]
        except hesdesk.HesDeskError:  # Nothing to try.
            needed, second = 0, first
        else:
            frame, _, chances = people(random, path, system, needed, "n")
            sent = hesdesk.assign_pilot(plan, frame).grade.map(MAILINGS.code).to_numpy()
            frame["voted"] = (random.random(needed) < chances[np.arange(needed), sent]).astype(int)
            second = hesdesk.learn(hesdesk.add_cases(study, frame, plan=plan).study, epsilon)
    fitted = study._state.study
    effects = truth - truth[np.arange(len(truth)), fitted.fit.baseline][:, None]
    known = replace(
        fitted.fit, effects=replace(fitted.fit.effects, benefit=effects, risk=1.0 * (effects < 0))
    )
    problem = replace(fitted, fit=known).problem(system.tables, Constraints())
    gains = [problem.measure(found._solution.tables)[0] for found in (first, second)]
    best = learn(problem, LearnSettings(epsilon)).gain
    return {
        "old records": 100 * gains[0],
        "after a pilot": 100 * gains[1],
        "best": 100 * best,
        "cases needed": needed,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trial", type=Path, default=VOTING, help="the trial's counts, voting.csv")
    parser.add_argument("--pilots", type=int, default=500, help="for each row")
    parser.add_argument("--studies", type=int, default=20, help="of proposing, piloting and proposing again")
    parser.add_argument("--shares", type=float, nargs="+", default=[0.5])
    parser.add_argument("--only", choices=["pilots", "loop"])
    options = parser.parse_args()
    with multiprocessing.get_context("spawn").Pool() as pool:
        if options.only != "loop":
            jobs = [
                (kind, share, number, options.pilots // STUDIES, options.trial)
                for kind in KINDS
                for share in options.shares
                for number in range(STUDIES)
            ]
            found = pd.DataFrame([row for rows in pool.starmap(run_pilots, jobs, 1) for row in rows])
            print(found.groupby(["outcome", "share"], sort=False).mean().round(3).to_string(), flush=True)
        if options.only != "pilots":
            jobs = [(number, options.trial) for number in range(options.studies)]
            found = pd.DataFrame(pool.starmap(run_loop, jobs, 1))
            print(found.mean().round(2).to_string())
            for name in found.columns[:2]:
                share = found[name].mean() / found.best.mean()
                error = (found[name] - share * found.best).sem() / found.best.mean()
                print(f"{name}: {share:.1%} of the best, with a standard error of {error:.1%}")


if __name__ == "__main__":
    main()
