"""The project file, a zip archive of JSON and NumPy arrays.

project.json          The `Manifest`.
data/sheet.json       The `SavedSheet`, with each column's distinct texts.
data/codes.npy        For each column and row, the index of its text.
data/lines.npy        Each row's number in the source.
fits/N/fit.json       Settings, rows set aside, statistics and warnings. N counts the fits, then the alternatives.
fits/N/*.npy          Benefit, risk and the rest, as fit.json lists them. Repeated rows may be kept once, with an index.
fits/N/posterior/     The adaptive model's bases, link, cluster intercepts and draws of its weights.
fits/N/audit.json     What the checks of the records found, with their arrays and any fit in table_grade/.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hesdesk import __version__
from hesdesk.data.cases import Cases, parse_cases
from hesdesk.data.layout import Layout
from hesdesk.data.sheet import Column, LeftOut, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.archive import Archive, open_archive, write_archive
from hesdesk.formats.plan_file import plan_from_json, plan_to_json
from hesdesk.formats.schema import check_version, checked
from hesdesk.formats.system_file import system_from_json, system_to_json, tables_from_json, tables_to_json
from hesdesk.optimize.scopes import single_node
from hesdesk.pilot.plan import Plan
from hesdesk.project import manifest as parts
from hesdesk.project.document import Document, Learned
from hesdesk.project.fit_files import audit_members, fit_members, plain, read_audit, read_fit
from hesdesk.project.manifest import Manifest, SavedFit, SavedLearned, SavedLeftOut, SavedSheet
from hesdesk.project.migration import with_codes_mapped, with_ranks_mapped
from hesdesk.project.study_edits import with_usable_weights
from hesdesk.study.study import Weights
from hesdesk.tables.system import System

SUFFIX = ".hesdesk"
FORMAT = "hesdesk-project"
VERSION = 4
MANIFEST = "project.json"
SHEET = "data/sheet.json"
# Version 1 knew the examples only by their names and ids.
VERSION_1_EXAMPLE_ID = re.compile(r"SIM-\d{4}")


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def save_project(path: Path, document: Document) -> None:
    write_archive(path, {MANIFEST: manifest_of(document), **bulk_of(document)})


def open_project(path: Path, manifest: Any = None) -> Document:
    """Read a project, and never write. A `manifest` replaces its own, and must be for the same data and fits."""
    try:
        with open_archive(path) as archive:
            return _document(manifest or archive.json(MANIFEST), archive)
    except HesDeskError as error:
        raise HesDeskError(f"{path.name} cannot be opened: {error} The file has not been changed.") from None


def manifest_of(document: Document) -> dict[str, Any]:
    """Build project.json: all but the rows and the fits. It is small enough to write after every edit."""
    learned = document.learned
    manifest = Manifest(
        format=FORMAT,
        version=VERSION,
        written_by=f"hesdesk {__version__}",
        system=system_to_json(document.system),
        tables=tables_to_json(document.tables),
        constraints=parts.saved_constraints(document.constraints, document.tables),
        notes=parts.saved_notes(document.notes, document.tables),
        versions={name: tables_to_json(tables) for name, tables in document.versions.items()},
        fit_settings=document.fit_settings,
        learn_settings=document.learn_settings,
        fits=tuple(document.fits),
        alternatives=tuple(fit.name for fit in document.alternatives),
        robust=document.robust,
        layout=None if document.cases is None else document.cases.layout,
        weight=document.weight_column,
        active_fit=document.active_fit,
        learned=SavedLearned(tables_to_json(learned.tables), learned.origin, learned.cut_short)
        if learned
        else None,
        placebo_column=document.placebo_column,
        placebo=document.placebo,
        outcomes=dict(document.outcomes),
        limits=document.limits,
        audits=tuple(document.audits),
        batches={
            name: own.salt if isinstance(own, Plan) else tables_to_json(own)
            for name, own in document.batches.items()
        },
        reviews=dict(document.reviews),
        pilots=[plan_to_json(plan) for plan in document.pilots],
    )
    return plain(manifest)


def bulk_of(document: Document) -> dict[str, Any]:
    members: dict[str, Any] = {}
    if document.cases is not None:
        sheet = document.cases.source
        texts = {name: column.texts for name, column in sheet.columns.items()}
        left_out = [SavedLeftOut(*entry) for entry in sheet.left_out]
        members[SHEET] = plain(
            SavedSheet(
                sheet.source,
                texts,
                left_out,
                sheet.decimal,
                sheet.delimiter,
                sheet.simulated,
                sheet.notices,
                {name: dict(codes) for name, codes in sheet.label_codes.items()},
                dict(sheet.definitions),
            )
        )
        members["data/codes.npy"] = np.stack([column.codes for column in sheet.columns.values()])
        members["data/lines.npy"] = sheet.lines
    for index, fit in enumerate([*document.fits.values(), *document.alternatives]):
        members |= fit_members(f"fits/{index}/", fit)
        if audit := document.audits.get(fit.name):
            members |= audit_members(f"fits/{index}/", audit)
    return members


def _document(content: Any, archive: Archive) -> Document:
    check_version(content, FORMAT, VERSION, "a HES Desk project")
    root = checked(content, Manifest)
    system = system_from_json(root.system)
    tables = tables_from_json(root.tables, system)
    single_node(system, root.learn_settings.scope)
    cases, loaded, weights, audits = None, [], None, {}
    if root.layout:
        cases = _cases(root.layout, archive, system, root.version, len(root.fits))
        everything = enumerate(root.fits + root.alternatives)
        loaded = [read_fit(name, f"fits/{index}/", archive, system, cases) for index, name in everything]
        audits = {
            fit.name: read_audit(fit, f"fits/{index}/", archive, system, cases)
            for index, fit in enumerate(loaded[: len(root.fits)])
            if fit.name in root.audits
        }
        weights = Weights.read(cases, root.weight) if root.weight else None
    fits, learned = {fit.name: fit for fit in loaded[: len(root.fits)]}, root.learned
    if root.active_fit not in (None, *fits):
        raise HesDeskError("active_fit names no fit.")
    pilots = {plan.salt: plan for plan in map(plan_from_json, root.pilots)}
    if not pilots.keys() >= {*root.reviews, *(own for own in root.batches.values() if isinstance(own, str))}:
        raise HesDeskError("batches or reviews names a pilot that the project lacks.")
    document = Document(
        system=system,
        tables=tables,
        constraints=parts.constraints_from(root.constraints, tables),
        notes=parts.notes_from(root.notes, tables),
        versions={name: tables_from_json(saved, system) for name, saved in root.versions.items()},
        cases=cases,
        weights=weights,
        fit_settings=root.fit_settings,
        fits=fits,
        active_fit=root.active_fit,
        alternatives=tuple(loaded[len(root.fits) :]),
        robust=root.robust,
        learned=Learned(tables_from_json(learned.tables, system), learned.origin, learned.cut_short)
        if learned
        else None,
        learn_settings=root.learn_settings,
        placebo_column=root.placebo_column,
        placebo=root.placebo,
        outcomes=root.outcomes,
        limits=root.limits,
        audits=audits,
        batches={
            name: pilots[saved] if isinstance(saved, str) else tables_from_json(saved, system)
            for name, saved in root.batches.items()
        },
        pilots=tuple(pilots.values()),
        reviews=root.reviews,
    )
    if root.limits.only_for(system.decisions, cases) != root.limits:
        raise HesDeskError("limits names a grade or a column that the project lacks.")
    return with_usable_weights(document)


def _cases(layout: Layout, archive: Archive, system: System, version: int, fits: int) -> Cases:
    saved = checked(archive.json(SHEET), SavedSheet, SHEET)
    texts, lines = saved.columns, archive.array("data/lines.npy", "i", None)
    codes = archive.array("data/codes.npy", "i", len(texts), len(lines))
    if not codes.size or codes.min() < 0 or (codes.max(axis=1) >= list(map(len, texts.values()))).any():
        raise HesDeskError("its data is damaged.")
    if (simulated := saved.simulated) is None:
        named = saved.source.casefold().startswith("simulated")
        simulated = named and all(map(VERSION_1_EXAMPLE_ID.fullmatch, next(iter(texts.values()))))
    sheet = Sheet(
        saved.source,
        {name: Column(texts[name], row) for name, row in zip(texts, codes, strict=True)},
        lines,
        saved.decimal,
        saved.delimiter,
        tuple(LeftOut(item.case, item.line, item.reason) for item in saved.left_out),
        simulated,
        saved.notices,
        saved.label_codes,
        saved.definitions,
    )
    if version < 3:
        sheet, layout = with_ranks_mapped(sheet, system, layout)
    saved_fits = (
        checked(archive.json(name := f"fits/{index}/fit.json"), SavedFit, name) for index in range(fits)
    )
    sheet, layout = with_codes_mapped(
        sheet, system, layout, filter(None, (fit.settings for fit in saved_fits))
    )
    return parse_cases(sheet, system, replace(layout, ids=tuple(map(sheet.require, layout.ids))))
