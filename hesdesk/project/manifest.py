"""The schema of a project's JSON, and its parts to and from a document's. Cells and grades are labels there."""

from dataclasses import replace
from typing import Any

from msgspec import Struct, field

from hesdesk.checks.placebo import Placebo
from hesdesk.checks.records.lost_outcomes import LostOutcomes
from hesdesk.checks.records.repeats import Repeats
from hesdesk.data.layout import Layout
from hesdesk.data.outcome import OutcomeChoice
from hesdesk.effects.warnings import FitWarning, WarningId
from hesdesk.errors import HesDeskError
from hesdesk.formats.schema import checked
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.pilot.review import PilotReview
from hesdesk.project.document import Notes
from hesdesk.study.fitting import FitSettings
from hesdesk.study.limits import Limits
from hesdesk.tables.constraints import Constraints, Lock
from hesdesk.tables.table import Cell, Tables, require_code


class Place(Struct):
    table: str
    cell: tuple[str, ...]

    def find(self, tables: Tables) -> Cell:
        if self.table not in tables:
            raise HesDeskError(f"a lock or a note is on {self.table!r}, which names no table.")
        return tables[self.table].find_cell(self.cell)


class SavedLock(Place):
    low: str
    high: str


class SavedNote(Place):
    text: str


class SavedLearned(Struct):
    tables: dict[str, Any]
    origin: str
    cut_short: str = ""


class Manifest(Struct):
    """project.json. The fields from `placebo_column` on came with version 2, `audits` with 3, and the rest with 4."""

    format: str
    version: int
    written_by: str
    system: dict[str, Any]
    tables: dict[str, Any]
    constraints: dict[str, Any]
    notes: list[SavedNote]
    versions: dict[str, dict[str, Any]]
    fit_settings: FitSettings
    learn_settings: LearnSettings
    fits: tuple[str, ...] = ()
    alternatives: tuple[str, ...] = ()
    robust: tuple[str, ...] = ()
    layout: Layout | None = None
    weight: str | None = None
    active_fit: str | None = None
    learned: SavedLearned | None = None
    placebo_column: str | None = None
    placebo: Placebo | None = None
    outcomes: dict[str, OutcomeChoice] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    audits: tuple[str, ...] = ()
    batches: dict[str, dict[str, Any] | str] = field(default_factory=dict)
    pilots: list[dict[str, Any]] = field(default_factory=list)
    reviews: dict[str, PilotReview] = field(default_factory=dict)


class SavedLeftOut(Struct, rename={"case": "region"}):
    case: str
    line: int
    reason: str


class SavedSheet(Struct):
    """data/sheet.json. Version 1 lacks the fields from `simulated` on."""

    source: str
    columns: dict[str, tuple[str, ...]]
    left_out: list[SavedLeftOut]
    decimal: str | None = None
    delimiter: str | None = None
    simulated: bool | None = None
    notices: tuple[str, ...] = ()
    label_codes: dict[str, dict[str, str]] = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)


class SavedFit(Struct):
    """fits/N/fit.json. Versions 1 and 2 lack `warning_ids`, and `posterior`, the names of its arrays, came with 4."""

    arrays: list[str]
    excluded: dict[str, tuple[int, ...]]
    warnings: tuple[str, ...]
    statistics: dict[str, float] = field(default_factory=dict)
    settings: FitSettings | None = None
    warning_ids: tuple[WarningId, ...] = ()
    posterior: tuple[str, ...] = ()

    def fit_warnings(self) -> tuple[FitWarning, ...]:
        ids = self.warning_ids if len(self.warning_ids) == len(self.warnings) else map(_old_id, self.warnings)
        return tuple(map(FitWarning, ids, self.warnings))


def _old_id(text: str) -> WarningId:
    starts = {
        "The fit did not converge": WarningId.CONVERGENCE,
        "Expectation propagation did not": WarningId.CONVERGENCE,
        "The sampler mixed": WarningId.CONVERGENCE,
        "Five rows or fewer": WarningId.EXTREME_VALUES,
        "The inputs fixed every grade": WarningId.OVERLAP,
        "A covariate is unknown": WarningId.COVARIATES,
    }
    return next((found for start, found in starts.items() if text.startswith(start)), WarningId.OTHER)


class SavedAudit(Struct):
    """fits/N/audit.json. The last two say whether the folder has the second estimate's scores and that other fit."""

    predictors: tuple[str, ...]
    lost: LostOutcomes | None = None
    repeats: Repeats | None = None
    scores: bool = False
    table_grade: bool = False


def saved_constraints(constraints: Constraints, tables: Tables) -> dict[str, Any]:
    locks = [
        SavedLock(name, tuple(tables[name].labels(cell)), labels[lock.low], labels[lock.high])
        for name, held in constraints.locks.items()
        for labels in [tables[name].output.labels]
        for cell, lock in held.items()
    ]
    names = {"symmetric": sorted(constraints.symmetric), "exempt": sorted(constraints.exempt)}
    return {**vars(constraints), **names, "locks": locks}


def constraints_from(saved: dict[str, Any], tables: Tables) -> Constraints:
    rules = checked({**saved, "locks": {}}, Constraints, "constraints")
    locks: dict[str, dict[Cell, Lock]] = {}
    for item in checked(saved.get("locks"), list[SavedLock], "constraints.locks"):
        cell = item.find(tables)
        low, high = (require_code(tables[item.table].output, end) for end in (item.low, item.high))
        if low > high:
            raise HesDeskError(f"a lock on {item.table} has its ends the wrong way round.")
        locks.setdefault(item.table, {})[cell] = Lock(low, high)
    if not all(name in tables and tables[name].can_be_symmetric for name in rules.symmetric):
        raise HesDeskError("constraints.symmetric names a table that cannot be symmetric.")
    return replace(rules, locks=locks)


def saved_notes(notes: Notes, tables: Tables) -> list[SavedNote]:
    return [
        SavedNote(name, tuple(tables[name].labels(cell)), text)
        for name, texts in notes.items()
        for cell, text in texts.items()
    ]


def notes_from(saved: list[SavedNote], tables: Tables) -> Notes:
    notes: dict[str, dict[Cell, str]] = {}
    for item in saved:
        notes.setdefault(item.table, {})[item.find(tables)] = item.text
    return notes
