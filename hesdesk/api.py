"""The Python API, for notebooks and scripts. `hesdesk` exports these names, and docs/api.md explains them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hesdesk.checks.placebo import run_placebo
from hesdesk.effects.methods import ADAPTIVE
from hesdesk.effects.model import Prior, Utility
from hesdesk.errors import HesDeskError
from hesdesk.formats import results
from hesdesk.formats.effects_file import effects_from_sheet, effects_rows
from hesdesk.formats.sheets.binary_rows import frame_rows
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet, sheet_from_rows
from hesdesk.formats.system_file import hes70, read_any_system
from hesdesk.formats.table_files import long_rows, read_tables, table_from_rows
from hesdesk.optimize import learn as optimisers
from hesdesk.optimize.problem import check_epsilon
from hesdesk.optimize.scopes import NODE, LearnSettings
from hesdesk.project import study_edits
from hesdesk.project.document import Document
from hesdesk.project.lock_text import with_lock_texts
from hesdesk.project.state import State
from hesdesk.project.table_edits import use_solution, with_tables
from hesdesk.study import fitting
from hesdesk.study.curve import epsilon_grid, trace_curves

File = str | PathLike[str]
TableFrames = Mapping[str, pd.DataFrame]


class Study:
    """Data with its benefit and risk. Get one from `fit` or `from_effects`."""

    def __init__(self, document: Document) -> None:
        self._document = document
        study = State(document).study
        assert study is not None
        self.effects: pd.DataFrame = _frame(effects_rows(study.regions, study.fit))
        self.excluded: pd.DataFrame = _frame(results.excluded_rows(study.regions, study.excluded))
        self.statistics: dict[str, float] = dict(study.fit.effects.statistics)
        self.warnings: list[str] = [*study.regions.notices, *study.fit.effects.warnings]
        fixed = study.fit.settings is not None and study.fit.settings.method != ADAPTIVE
        self.notices: list[str] = [*self.warnings, *[fitting.FIXED_PRIOR] * fixed]
        for notice in self.notices:
            logging.getLogger("hesdesk").warning(notice)


class Learned:
    """`tables` are in the long layout, and `summary` is what summary.json holds, its `verdict` included."""

    def __init__(self, tables: dict[str, pd.DataFrame], summary: dict[str, Any]) -> None:
        self.tables, self.summary = tables, summary


def load(path: File, *, encoding: str | None = None, worksheet: str | None = None) -> pd.DataFrame:
    """Read a data file as the app does. Every value is text, so ids keep their leading zeros."""
    return _frame(results.sheet_rows(read_sheet(Path(path), ReadOptions(encoding, worksheet=worksheet))))


def score(
    data: pd.DataFrame, *, system: File | None = None, tables: TableFrames | File | None = None
) -> pd.DataFrame:
    """Each row's id and its grade at every node, under the index of `data`."""
    document = _with_tables(_document(data, system), tables)
    assert document.regions is not None
    return _frame(results.score_rows(document.system, document.tables, document.regions)).set_axis(data.index)


def fit(
    data: pd.DataFrame,
    outcome: str,
    *,
    system: File | None = None,
    decision: str | None = None,
    weight: str | None = None,
    method: str = "ep",
    length_scale: float = 1.0,
    variance: float = 4.0,
    lower_is_better: bool = False,
    costs: Sequence[float] = (),
    seed: int = 0,
    cluster: str | None = None,
    covariates: Sequence[str] = (),
) -> Study:
    """Estimate every row's benefit and risk at each grade."""
    if cluster and method != ADAPTIVE:
        raise HesDeskError('Only the adaptive model uses a cluster. Add method="adaptive".')
    document, utility = _document(data, system, covariates), Utility(lower_is_better, tuple(costs))
    outcome = document.regions.sheet.require(outcome) if document.regions else outcome
    settings = fitting.FitSettings(
        outcome, decision, Prior(length_scale, variance), utility, method, seed, cluster
    )
    document = study_edits.set_model(settings, weight).apply(document)
    assert document.regions is not None
    return Study(
        study_edits.add_fit(fitting.fit(document.system, document.regions, settings), document).apply(
            document
        )
    )


def from_effects(
    data: pd.DataFrame, effects: pd.DataFrame, *, system: File | None = None, weight: str | None = None
) -> Study:
    """Use benefit and risk from another model, laid out as `Study.effects` is."""
    document = _document(data, system)
    document = study_edits.set_model(document.fit_settings, weight).apply(document)
    assert document.regions is not None
    fitted = effects_from_sheet(
        sheet_from_rows(frame_rows(effects), "effects", _EXACT), document.system, document.regions
    )
    return Study(study_edits.add_fit(fitted, document).apply(document))


def learn(
    study: Study,
    epsilon: float,
    *,
    scope: str = "top",
    tables: TableFrames | File | None = None,
    locks: Sequence[str] = (),
    exempt: Sequence[str] = (),
    seconds: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    confidence: float | None = None,
    placebo: str | None = None,
) -> Learned:
    """The tables with the largest gain whose risk is at most `epsilon`."""
    settings = LearnSettings(epsilon, _scope(study, scope), None, seconds, steps, seed, None, confidence)
    state = _state(study, settings, tables, locks, exempt)
    assert state.study is not None
    solution = optimisers.learn(state.problem(), settings)
    frames = {name: _frame(long_rows(table)) for name, table in solution.tables.items()}
    document = use_solution("Learn", solution).apply(state.document)
    if placebo:
        column = state.study.regions.sheet.require(placebo)
        found = run_placebo(state.study, column, state.document.constraints, settings)
        document = replace(document, placebo_column=column, placebo=found)
    return Learned(frames, State(document, state).summary(solution))


def curve(
    study: Study,
    epsilons: Sequence[float] | None = None,
    *,
    scope: str = "top",
    tables: TableFrames | File | None = None,
    locks: Sequence[str] = (),
    exempt: Sequence[str] = (),
    seconds: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    confidence: float | None = None,
) -> pd.DataFrame:
    """A row per epsilon, from 0 to 0.2 unless `epsilons` are given. `seconds` and `steps` are per point."""
    grid = epsilon_grid() if epsilons is None else [float(epsilon) for epsilon in epsilons]
    for epsilon in grid or [-1.0]:
        check_epsilon(epsilon)
    settings = LearnSettings(0.0, _scope(study, scope), None, seconds, steps, seed, None, confidence)
    state = _state(study, settings, tables, locks, exempt)
    assert state.study is not None
    return _frame(
        results.curve_rows(
            trace_curves(state.study, state.problem(), settings, [settings.scope], grid), state.verdict_on
        )
    )


_EXACT = ReadOptions(header_row=1)


def _frame(rows: Any) -> pd.DataFrame:
    header, *body = rows
    return pd.DataFrame(body, columns=header)


def _document(data: pd.DataFrame, system_file: File | None, covariates: Sequence[str] = ()) -> Document:
    if not isinstance(data, pd.DataFrame):
        raise HesDeskError("The data must be a pandas DataFrame. hesdesk.load(path) reads one from a file.")
    system = hes70() if system_file is None else read_any_system(Path(system_file))
    system = replace(system, covariates=tuple(dict.fromkeys([*system.covariates, *covariates])))
    sheet = sheet_from_rows(frame_rows(data), "the data", _EXACT)
    return study_edits.document_with_data(system, sheet)


def _with_tables(document: Document, tables: TableFrames | File | None) -> Document:
    system = document.system
    if isinstance(tables, Mapping):
        read = {
            name: table_from_rows(frame_rows(frame), name, system, name) for name, frame in tables.items()
        }
        return with_tables(document, {**system.tables, **read})
    return document if tables is None else with_tables(document, read_tables(Path(tables), system)[0])


def _scope(study: Study, scope: str) -> str:
    return (
        NODE + scope
        if scope not in ("top", "shared", "each") and scope in study._document.system.nodes_by_name
        else scope
    )


def _state(
    study: Study,
    settings: LearnSettings,
    tables: TableFrames | File | None,
    locks: Sequence[str],
    exempt: Sequence[str],
) -> State:
    document = _with_tables(study._document, tables)
    constraints = with_lock_texts(document, locks, [settings.scope])
    document = replace(document, constraints=replace(constraints, exempt=constraints.exempt.union(exempt)))
    document.require_monotone_baseline("List it under exempt, or mend the system.")
    return State(replace(document, learn_settings=settings))
