"""Learn tables in a scope, at one epsilon or many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hesdesk.errors import HesDeskError, InfeasibleError
from hesdesk.optimize.glpk import Glpk
from hesdesk.optimize.problem import LearningProblem, Solution, check_epsilon
from hesdesk.progress import Progress, silent
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables

SCOPES = ("top",)


@dataclass(frozen=True)
class LearnSettings:
    epsilon: float = 0.1
    scope: str = "top"

    def __post_init__(self) -> None:
        check_epsilon(self.epsilon)


def single_node(system: System, scope: str) -> str:
    if scope not in SCOPES:
        raise HesDeskError(f"There is no scope {scope!r}.")
    return system.final.name


def learn(problem: LearningProblem, settings: LearnSettings, progress: Progress = silent) -> Solution:
    return next(learn_many(problem, settings, [settings.scope], [settings.epsilon], progress))


def learn_many(
    problem: LearningProblem,
    settings: LearnSettings,
    scopes: Sequence[str],
    epsilons: Sequence[float],
    progress: Progress = silent,
) -> Iterator[Solution]:
    """Solutions by rising epsilon. Epsilons that cannot be met are skipped, unless all are."""
    from hesdesk.optimize.exact import NodeOptimizer

    epsilons = sorted(set(epsilons))
    with Glpk() as glpk:
        for scope in scopes:
            optimizer = NodeOptimizer(problem, single_node(problem.system, scope))
            for index, epsilon in enumerate(epsilons):
                try:
                    yield optimizer.solve(glpk, epsilon, lambda: progress(index / len(epsilons), "Solving"))  # noqa: B023
                except InfeasibleError:
                    if epsilon == epsilons[-1]:
                        raise


def prepare(system: System, tables: Tables, scope: str) -> tuple[list[str], list[str]]:
    """The nodes that get their own table in a scope, and the tables that may then change."""
    node = single_node(system, scope)
    return [node], [node]
