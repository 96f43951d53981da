"""The project file. docs/formats.md describes it."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hesdesk import __version__
from hesdesk.data.layout import Layout
from hesdesk.data.regions import Regions, parse_regions
from hesdesk.data.sheet import Column, LeftOut, Sheet
from hesdesk.effects.model import Effects
from hesdesk.errors import HesDeskError
from hesdesk.formats.archive import Archive, open_archive, write_archive
from hesdesk.formats.fields import Field
from hesdesk.formats.system_file import system_from_json, system_to_json
from hesdesk.project import manifest as parts
from hesdesk.project.document import Document
from hesdesk.project.study_edits import checked
from hesdesk.study.fitting import Fit
from hesdesk.study.study import Weights
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System

SUFFIX = ".hesdesk"
FORMAT = "hesdesk-project"
VERSION = 2
MANIFEST = "project.json"
# Version 1 kept a failure to converge only as a warning.
VERSION_1_DOUBT = re.compile("Expectation propagation did not settle|The sampler mixed poorly")


def save_project(path: Path, document: Document) -> None:
    write_archive(path, {MANIFEST: manifest_of(document), **bulk_of(document)})


def open_project(path: Path, manifest: Field | None = None) -> Document:
    """Only ever reads. A `manifest` replaces the file's own, and must be for the same data and fits."""
    try:
        with open_archive(path) as archive:
            return _document(manifest or archive.json(MANIFEST), archive)
    except HesDeskError as error:
        raise HesDeskError(f"{path.name} cannot be opened: {error} The file has not been changed.") from None


def manifest_of(document: Document) -> dict[str, Any]:
    """Everything but the rows and the fitted effects. It is small, so it can be written after every edit."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"hesdesk {__version__}",
        "system": system_to_json(document.system),
        "tables": parts.tables_to_json(document.tables),
        "constraints": parts.constraints_to_json(document.constraints, document.tables),
        "notes": parts.notes_to_json(document.notes, document.tables),
        "versions": {name: parts.tables_to_json(tables) for name, tables in document.versions.items()},
        "layout": document.regions and asdict(document.regions.layout),
        "weight": document.weight_column,
        "fit_settings": asdict(document.fit_settings),
        "learn_settings": asdict(document.learn_settings),
        "fits": list(document.fits),
        "active_fit": document.active_fit,
        "alternatives": [fit.name for fit in document.alternatives],
        "robust": document.robust,
        "placebo_column": document.placebo_column,
        "placebo": document.placebo and asdict(document.placebo),
        "learned": document.learned
        and {"tables": parts.tables_to_json(document.learned[0]), "origin": document.learned[1]},
    }


def bulk_of(document: Document) -> dict[str, Any]:
    members: dict[str, Any] = {}
    if document.regions is not None:
        sheet = document.regions.sheet
        members["data/sheet.json"] = {
            "source": sheet.source,
            "decimal": sheet.decimal,
            "delimiter": sheet.delimiter,
            "left_out": [entry._asdict() for entry in sheet.left_out],
            "columns": {name: column.texts for name, column in sheet.columns.items()},
        }
        members["data/codes.npy"] = np.stack([column.codes for column in sheet.columns.values()])
        members["data/lines.npy"] = sheet.lines
    for index, fit in enumerate([*document.fits.values(), *document.alternatives]):
        effects = fit.effects
        arrays = {
            name: array
            for name, array in {"rows": fit.rows, **vars(effects)}.items()
            if isinstance(array, np.ndarray)
        }
        members[f"fits/{index}/fit.json"] = {
            "arrays": list(arrays),
            "settings": fit.settings and asdict(fit.settings),
            "excluded": fit.excluded,
            "statistics": effects.statistics,
            "warnings": effects.warnings,
            "doubts": effects.doubts,
        }
        members |= {f"fits/{index}/{name}.npy": array for name, array in arrays.items()}
    return members


def _document(root: Field, archive: Archive) -> Document:
    if root["format"].value != FORMAT:
        raise HesDeskError("it is not a HES Desk project.")
    if root["version"].of(int) > VERSION:
        raise HesDeskError(
            f"a newer HES Desk wrote it, in format version {root['version'].value}. Update HES Desk."
        )
    system = system_from_json(root["system"])
    tables = parts.tables_from_json(root["tables"], system)
    regions = _regions(root["layout"], archive, system) if root["layout"] else None
    names, loaded, weights = root["fits"].all_of(str), [], None
    if regions is not None:
        everything = enumerate(names + root["alternatives"].all_of(str))
        loaded = [_fit(name, f"fits/{index}/", archive, system, regions) for index, name in everything]
        weights = Weights.read(regions, root["weight"].of(str)) if root["weight"] else None
    fits, learned = {fit.name: fit for fit in loaded[: len(names)]}, root["learned"]
    if root["active_fit"].optional(str) not in (None, *fits):
        raise root["active_fit"].error("names no fit")
    document = Document(
        system=system,
        tables=tables,
        constraints=parts.constraints_from_json(root["constraints"], tables),
        notes=parts.notes_from_json(root["notes"], tables),
        versions={name: parts.tables_from_json(field, system) for name, field in root["versions"].items()},
        regions=regions,
        weights=weights,
        fit_settings=parts.fit_settings_from_json(root["fit_settings"]),
        fits=fits,
        active_fit=root["active_fit"].optional(str),
        alternatives=tuple(loaded[len(names) :]),
        robust=root["robust"].all_of(str),
        learned=(parts.tables_from_json(learned["tables"], system), learned["origin"].of(str))
        if learned
        else None,
        learn_settings=parts.learn_settings_from_json(root["learn_settings"], system),
        placebo_column=root["placebo_column"].optional(str),
        placebo=parts.placebo_from_json(root["placebo"], system) if root["placebo"] else None,
    )
    return checked(document)


def _regions(layout: Field, archive: Archive, system: System) -> Regions:
    about = archive.json("data/sheet.json")
    texts = {name: field.all_of(str) for name, field in about["columns"].items()}
    lines = archive.array("data/lines.npy", "i", None)
    codes = archive.array("data/codes.npy", "i", len(texts), len(lines))
    if not codes.size or codes.min() < 0 or (codes.max(axis=1) >= list(map(len, texts.values()))).any():
        raise HesDeskError("its data is damaged.")
    sheet = Sheet(
        about["source"].of(str),
        {name: Column(texts[name], row) for name, row in zip(texts, codes, strict=True)},
        lines,
        about["decimal"].optional(str),
        about["delimiter"].optional(str),
        tuple(
            LeftOut(item["region"].of(str), item["line"].of(int), item["reason"].of(str))
            for item in about["left_out"]
        ),
    )
    inputs = {name: field.of(str) for name, field in layout["inputs"].items()}
    return parse_regions(sheet, system, Layout(tuple(map(sheet.require, layout["ids"].all_of(str))), inputs))


def _fit(name: str, folder: str, archive: Archive, system: System, regions: Regions) -> Fit:
    about, rows = archive.json(folder + "fit.json"), archive.array(folder + "rows.npy", "i", None)
    excluded = {reason: field.all_of(int) for reason, field in about["excluded"].items()}
    if sorted([*rows.tolist(), *(row for listed in excluded.values() for row in listed)]) != list(
        range(len(regions))
    ):
        raise HesDeskError(f"the fit {name!r} is not for its data.")
    count, grades, warnings = len(rows), system.decisions.count, about["warnings"].all_of(str)

    def optional(part: str, *shape: int | None) -> Any:
        return (
            archive.array(f"{folder}{part}.npy", "f", *shape) if part in about["arrays"].all_of(str) else None
        )

    effects = Effects(
        archive.array(folder + "benefit.npy", "f", count, grades),
        archive.array(folder + "risk.npy", "f", count, grades),
        optional("baseline_value", count),
        optional("draws", count, grades, None),
        optional("held_out", count),
        {key: field.of(float) for key, field in about["statistics"].items()},
        warnings,
        optional("scores", count),
        about["doubts"].all_of(str) if about["doubts"] else tuple(filter(VERSION_1_DOUBT.match, warnings)),
    )
    settings = parts.fit_settings_from_json(about["settings"]) if about["settings"] else None
    baseline = final_scores(system, system.tables, regions.grades)[rows].astype(np.int64)
    return Fit(name, settings, rows, excluded, baseline, effects)
