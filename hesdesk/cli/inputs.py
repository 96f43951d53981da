"""Options that several commands share, and what they load."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hesdesk.cli.console import ConsoleProgress
from hesdesk.data.layout import Layout, Meanings
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.dexi.importing import INTERVAL_CHOICES, SET_CHOICES
from hesdesk.formats.sheets.reading import ReadOptions
from hesdesk.formats.system_file import is_dexi
from hesdesk.formats.table_files import files_read_from
from hesdesk.project.document import Document
from hesdesk.project.storage import is_project
from hesdesk.tables.system import System
from hesdesk.workflows import opening
from hesdesk.workflows.exporting import protect_inputs
from hesdesk.workflows.opening import SystemRequest

T = TypeVar("T")
Options = argparse.Namespace
Parser = argparse.ArgumentParser
Commands = dict[str, tuple[Callable[[Options], int | None], Callable[[Parser], None]]]


FIXED_IN_PROJECTS = ("system", "baseline", "repair_baseline", "covariate", "missing", "reverse", "map")


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


def numbers(text: str) -> tuple[float, ...]:
    return tuple(number(part) for part in text.split(","))


def count(text: str) -> int:
    if not 0 <= (value := int(text)) < 2**63:
        raise argparse.ArgumentTypeError(f"{text} is out of range; give a whole number of 0 or more")
    return value


def add_system_options(parser: Parser) -> None:
    group = parser.add_argument_group("system")
    group.add_argument(
        "--system", metavar="FILE", help="a system file, a .dmn model or a DEXi .dxi model (default: HES/70)"
    )
    group.add_argument("--baseline", metavar="DIR", help="tables that replace the system's baseline")
    group.add_argument(
        "--repair-baseline", action="store_true", help="make the baseline monotone with the fewest changes"
    )
    about = "a column that only the outcome model sees"
    group.add_argument("--covariate", action="append", default=[], metavar="COL", help=about)
    group.add_argument(
        "--root", metavar="NAME", help="DMN and DEXi: the final result, where there are several"
    )
    group.add_argument("--intervals", choices=INTERVAL_CHOICES, help="DEXi: for cells with several values")
    group.add_argument("--sets", choices=SET_CHOICES, help="DEXi: for inputs with several values")


def add_file_options(parser: Parser) -> None:
    about = "a file with one row per region, a project, or a DEXi model with alternatives"
    parser.add_argument("data", type=Path, metavar="DATA", help=about)
    group = parser.add_argument_group("reading DATA (each is detected if left out)")
    group.add_argument("--id", action="append", metavar="COL", help="the id column; repeat to join several")
    group.add_argument("--column", action="append", default=[], metavar="INPUT=COL", help="an input's column")
    add_data_reading_options(group)
    add_meaning_options(parser)


def add_data_reading_options(parser: "argparse._ActionsContainer") -> None:
    add_reading_options(parser)
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    parser.add_argument("--header-row", type=count, metavar="N", help="the row that holds the column names")


def add_meaning_options(parser: Parser) -> None:
    group = parser.add_argument_group("what values mean (each may be repeated)")
    repeated = partial(group.add_argument, action="append", default=[])
    repeated("--missing", metavar="[COL=]VALUE", help="a code for missing, such as 99")
    repeated("--reverse", metavar="COL", help="its 1 is the best grade")
    repeated("--map", metavar="COL:OLD=NEW", help="read one value as another")


def add_reading_options(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--worksheet", metavar="NAME", help="in a workbook")
    parser.add_argument("--encoding", help="such as cp1252 or cp1258; for tables and effects too")
    parser.add_argument("--delimiter", help="one character, or 'tab'")


def add_tables_option(parser: Parser) -> None:
    about = "the present tables, in a folder or a workbook (default: the baseline)"
    parser.add_argument("--tables", type=Path, metavar="DIR", help=about)


def request_from(options: Options, kind: type[T], **others: Any) -> T:
    """A request with each field that has an option of the same name."""
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return kind(**{**{name: getattr(options, name) for name in names if name in options}, **others})


def load_system(options: Options) -> System:
    data = getattr(options, "data", None)
    path = Path(options.system) if options.system else data if data and is_dexi(data) else None
    baseline = Path(options.baseline) if options.baseline else None
    parts = {"path": path, "baseline": baseline, "reading": reading(options).for_other_files()}
    request = request_from(options, SystemRequest, covariates=options.covariate, **parts)
    return options.notices.take(opening.open_system(request))


def reading(options: Options) -> ReadOptions:
    delimiter = getattr(options, "delimiter", None)
    return request_from(options, ReadOptions, delimiter="\t" if delimiter in ("tab", "\\t") else delimiter)


def load_sheet(options: Options, system: System) -> Sheet:
    return opening.read_data(
        options.data, system, reading(options), options.root, options.sets, ConsoleProgress()
    )


def load_layout(options: Options, sheet: Sheet, system: System) -> Layout:
    layout = opening.match_columns(sheet, system, given_columns(options), options.id or ())
    meanings = given_meanings(options)
    return opening.with_meanings(sheet, layout, meanings.recodes, meanings.reversed, meanings.missing)


def given_columns(options: Options) -> dict[str, str]:
    for pair in options.column:
        if "=" not in pair:
            raise HesDeskError(f"--column {pair}: write INPUT=COLUMN.")
    return dict(pair.split("=", 1) for pair in options.column)


def given_meanings(options: Options) -> Meanings:
    recodes: dict[str, dict[str, str]] = {}
    for text in options.map:
        if not (parts := re.fullmatch(r"(.+?):(.*)=(.*)", text)):
            raise HesDeskError(f"--map {text}: write COLUMN:OLD=NEW, such as impact:Med=Moderate.")
        recodes.setdefault(parts[1], {})[parts[2]] = parts[3]
    for name, _, value in (text.rpartition("=") for text in options.missing if "=" in text):
        recodes.setdefault(name, {})[value] = ""
    everywhere = [text for text in options.missing if "=" not in text]
    return Meanings(recodes, tuple(options.reverse), tuple(everywhere))


def load_document(options: Options) -> Document:
    """Open DATA as a project, or else as data in a new document. --tables gives the present tables."""
    if not is_project(options.data):
        system = load_system(options)
        sheet = load_sheet(options, system)
        layout = load_layout(options, sheet, system)
        document = options.notices.take(opening.new_document(system, sheet, layout))
    elif any(getattr(options, name) for name in FIXED_IN_PROJECTS):
        raise HesDeskError(
            f"{options.data.name} holds its own system and data, so options cannot change those. Do it in the window."
        )
    elif (document := opening.open_project(options.data).value[0]).cases is None:
        raise HesDeskError(f"{options.data.name} holds no data. Open it in the window and add some.")
    else:  # The fit's notices wait, since options may replace the fit.
        options.notices.add(*opening.system_notices(document.system), *opening.data_notices(document.cases))
    return with_given_tables(options, document)


def with_given_tables(options: Options, document: Document) -> Document:
    if not (folder := getattr(options, "tables", None)):
        return document
    return options.notices.take(opening.open_tables(document, folder, reading(options).for_other_files()))


def check_outputs(options: Options, system: System, *outputs: Path | None) -> None:
    """Refuse, before any long work, to write over an input. --excluded counts as an output."""
    given = vars(options)
    files = [*map(given.get, ("data", "effects", "system")), *given.get("robust_effects", ())]
    for folder in filter(None, map(given.get, ("tables", "baseline"))):
        files += files_read_from(Path(folder), system)
    written = list(filter(None, [*outputs, given.get("excluded")]))
    protect_inputs(map(Path, filter(None, files)), written)


def result_files(folder: Path | None, charts: Sequence[str], tables: Sequence[str] = ()) -> list[Path]:
    names = [*(f"{name}.png" for name in charts), *(f"{name}.csv" for name in (*charts, *tables))]
    return [folder / name for name in names] if folder else []
