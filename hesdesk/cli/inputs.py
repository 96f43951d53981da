"""Options that several commands share, and what they load."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hesdesk.cli.console import ConsoleProgress, note
from hesdesk.data.layout import Layout, guess_layout
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.dexi.importing import INTERVAL_CHOICES, SET_CHOICES, DexiImport
from hesdesk.formats.dexi.model import DexiModel
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet
from hesdesk.formats.system_file import hes70, is_dexi, read_any_system
from hesdesk.formats.table_files import read_tables
from hesdesk.optimize.repair import repaired_baseline
from hesdesk.project.document import Document
from hesdesk.project.storage import SUFFIX, open_project
from hesdesk.project.study_edits import document_with_data, with_paper_model
from hesdesk.project.table_edits import with_tables
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import listing, plural

Options = argparse.Namespace
Parser = argparse.ArgumentParser
Commands = dict[str, tuple[Callable[[Options], int | None], Callable[[Parser], None]]]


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
        "--system", metavar="FILE", help="a system file or a DEXi .dxi model (default: HES/70)"
    )
    group.add_argument("--baseline", metavar="DIR", help="tables that replace the system's baseline")
    group.add_argument(
        "--repair-baseline", action="store_true", help="make the baseline monotone with the fewest changes"
    )
    group.add_argument(
        "--covariate",
        action="append",
        default=[],
        metavar="COL",
        help="a column that only the outcome model sees",
    )
    group.add_argument(
        "--root", metavar="NAME", help="DEXi: the final attribute, where there are several roots"
    )
    group.add_argument("--intervals", choices=INTERVAL_CHOICES, help="DEXi: for cells with several values")
    group.add_argument("--sets", choices=SET_CHOICES, help="DEXi: for inputs with several values")


def add_file_options(parser: Parser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="a file with one row per region, a project, or a DEXi model with alternatives",
    )
    group = parser.add_argument_group("reading DATA (each is detected if left out)")
    group.add_argument("--id", action="append", metavar="COL", help="the id column; repeat to join several")
    group.add_argument("--column", action="append", default=[], metavar="INPUT=COL", help="an input's column")
    group.add_argument("--worksheet", metavar="NAME", help="in a workbook")
    group.add_argument("--encoding", help="such as cp1252 or cp1258")
    group.add_argument("--delimiter", help="one character, or 'tab'")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    group.add_argument("--header-row", type=count, metavar="N", help="the row that holds the column names")


def add_tables_option(parser: Parser) -> None:
    parser.add_argument(
        "--tables", type=Path, metavar="DIR", help="the present tables (default: the baseline)"
    )


def load_system(options: Options) -> System:
    source = options.system or (options.data if is_dexi(getattr(options, "data", None) or Path()) else None)
    system = read_any_system(Path(source), options.root, options.intervals) if source else hes70()
    if options.baseline:
        system = replace(system, tables=read_folder(Path(options.baseline), system))
    if options.repair_baseline:
        tables = repaired_baseline(system, system.exempt.union(getattr(options, "exempt", ())))
        note(f"The repair changed {plural(system.changed_cells(tables), 'cell')} of the baseline.")
        system = replace(system, tables=tables)
    return replace(system, covariates=tuple(dict.fromkeys([*system.covariates, *options.covariate])))


def read_folder(folder: Path, system: System) -> Tables:
    tables, ignored = read_tables(folder, system)
    if ignored:
        note(f"Not read, since no table or node has that name: {listing(ignored)}")
    return tables


def load_sheet(options: Options) -> Sheet:
    if is_dexi(options.data):
        return DexiImport(DexiModel(options.data), options.root).sheet(options.sets)
    delimiter = "\t" if options.delimiter in ("tab", "\\t") else options.delimiter
    reading = ReadOptions(options.encoding, delimiter, options.decimal, options.header_row, options.worksheet)
    return read_sheet(options.data, reading, ConsoleProgress())


def load_layout(options: Options, sheet: Sheet, system: System) -> Layout:
    chosen = {}
    for pair in options.column:
        name, equals, column = pair.partition("=")
        if not equals or name not in (*(item.name for item in system.inputs), *system.covariates):
            inputs = listing((item.name for item in system.inputs), 30)
            raise HesDeskError(f"--column {pair}: write INPUT=COLUMN, where INPUT is one of {inputs}.")
        chosen[name] = column
    layout = guess_layout(sheet, system, chosen)
    return Layout(tuple(map(sheet.require, options.id)), layout.inputs) if options.id else layout


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def load_document(options: Options) -> Document:
    """A project, or else a new document with DATA in it. Either way with --tables as the present tables."""
    if not is_project(options.data):
        system, sheet = load_system(options), load_sheet(options)
        document = with_paper_model(document_with_data(system, sheet, load_layout(options, sheet, system)))
    elif options.system or options.baseline or options.repair_baseline or options.covariate:
        raise HesDeskError(
            f"{options.data.name} holds its own system, so options cannot change that. Do it in the window."
        )
    elif (document := open_project(options.data)).regions is None:
        raise HesDeskError(f"{options.data.name} holds no data. Open it in the window and add some.")
    return (
        with_tables(document, read_folder(options.tables, document.system))
        if getattr(options, "tables", None)
        else document
    )


def check_outputs(options: Options, *outputs: Path | None) -> None:
    """Refuse, before any long work, to write over an input."""
    given = [getattr(options, name, None) for name in ("data", "effects", "system")]
    for output in filter(None, outputs):
        if any(source and Path(source).resolve() == output.resolve() for source in given):
            raise HesDeskError(f"{output} is also an input of this command. Write to another file.")
