"""The parts of a project's manifest, to and from JSON. Cells and grades are written as their labels."""

from collections.abc import Iterator, Mapping
from typing import Any

from hesdesk.checks.placebo import Placebo
from hesdesk.effects.methods import METHODS
from hesdesk.effects.model import Prior, Utility
from hesdesk.formats.fields import Field
from hesdesk.formats.system_file import table_from_json, table_to_json
from hesdesk.optimize.scopes import LearnSettings, single_node
from hesdesk.project.document import Notes
from hesdesk.study.fitting import FitSettings
from hesdesk.tables.constraints import Constraints, Lock
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Tables, require_code


def tables_to_json(tables: Tables) -> dict[str, Any]:
    return {name: table_to_json(table) for name, table in tables.items()}


def tables_from_json(field: Field, system: System) -> Tables:
    tables = {
        name: table_from_json(cells, system.baseline(name).inputs, system.baseline(name).output)
        for name, cells in field.items()
    }
    system.check_tables(tables)
    return tables


def constraints_to_json(constraints: Constraints, tables: Tables) -> dict[str, Any]:
    return {
        "locks": [
            {**_place(tables, name, cell), "low": labels[lock.low], "high": labels[lock.high]}
            for name, locks in constraints.locks.items()
            for labels in [tables[name].output.labels]
            for cell, lock in locks.items()
        ],
        "symmetric": sorted(constraints.symmetric),
        "exempt": sorted(constraints.exempt),
        "max_changed": constraints.max_changed,
        "max_step": constraints.max_step,
    }


def constraints_from_json(field: Field, tables: Tables) -> Constraints:
    locks: dict[str, dict[Cell, Lock]] = {}
    for name, cell, item in _places(field["locks"], tables):
        low, high = (require_code(tables[name].output, item[end].of(str)) for end in ("low", "high"))
        if low > high:
            raise item.error("has its ends the wrong way round")
        locks.setdefault(name, {})[cell] = Lock(low, high)
    symmetric = frozenset(field["symmetric"].all_of(str))
    if not all(name in tables and tables[name].can_be_symmetric for name in symmetric):
        raise field["symmetric"].error("names a table that cannot be symmetric")
    limits = field["max_changed"].optional(int), field["max_step"].optional(int)
    return Constraints(locks, symmetric, frozenset(field["exempt"].all_of(str)), *limits)


def notes_to_json(notes: Notes, tables: Tables) -> list[dict[str, Any]]:
    return [
        {**_place(tables, name, cell), "text": text}
        for name, texts in notes.items()
        for cell, text in texts.items()
    ]


def notes_from_json(field: Field, tables: Tables) -> Notes:
    notes: dict[str, dict[Cell, str]] = {}
    for name, cell, item in _places(field, tables):
        notes.setdefault(name, {})[cell] = item["text"].of(str)
    return notes


def prior_from_json(field: Field) -> Prior:
    return Prior(
        field["length_scale"].of(float), field["variance"].of(float), field["noise_variance"].optional(float)
    )


def fit_settings_from_json(field: Field) -> FitSettings:
    utility = field["utility"]
    if field["method"].of(str) not in METHODS:
        raise field["method"].error("names no method")
    return FitSettings(
        field["outcome"].of(str),
        field["decision"].optional(str),
        prior_from_json(field["prior"]),
        Utility(utility["lower_is_better"].of(bool), utility["costs"].all_of(float)),
        field["method"].of(str),
        field["seed"].of(int),
        field["cluster"].optional(str),
    )


def placebo_from_json(field: Field, system: System) -> Placebo:
    if len(interval := field["interval"].all_of(float)) != 2:
        raise field["interval"].error("must have two ends")
    return Placebo(
        fit_settings_from_json(field["model"]),
        learn_settings_from_json(field["learning"], system),
        field["gain"].of(float),
        (interval[0], interval[1]),
        field["change"].of(str),
    )


def learn_settings_from_json(field: Field, system: System) -> LearnSettings:
    single_node(system, field["scope"].of(str))
    return LearnSettings(
        field["epsilon"].of(float),
        field["scope"].of(str),
        field["optimizer"].optional(str),
        field["seconds"].optional(float),
        field["steps"].optional(int),
        field["seed"].of(int),
        field["threads"].optional(int),
        field["confidence"].optional(float),
    )


def _place(tables: Tables, name: str, cell: Cell) -> Mapping[str, Any]:
    return {"table": name, "cell": tables[name].labels(cell)}


def _places(field: Field, tables: Tables) -> Iterator[tuple[str, Cell, Field]]:
    for item in field:
        if (name := item["table"].of(str)) not in tables:
            raise item.error("names no table")
        yield name, tables[name].find_cell(item["cell"].all_of(str)), item
