"""Options that several commands share, and what they load."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hesdesk.analysis.fitting import METHODS, FitSettings, fit
from hesdesk.analysis.study import Study, Weights
from hesdesk.cli.console import ConsoleProgress, note, note_rows
from hesdesk.data.layout import Layout, guess_layout
from hesdesk.data.regions import Regions, parse_regions
from hesdesk.data.sheet import Sheet
from hesdesk.effects.model import Prior, Utility
from hesdesk.errors import HesDeskError
from hesdesk.formats.effects_file import read_effects
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import excluded_rows
from hesdesk.formats.sheets import ReadOptions, read_sheet
from hesdesk.formats.system_file import hes70, read_system
from hesdesk.formats.table_files import read_tables
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import listing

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


def add_file_options(parser: Parser) -> None:
    parser.add_argument("data", type=Path, metavar="DATA", help="a file with one row per region")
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


def add_model_options(parser: Parser, effects: bool = True) -> None:
    group = parser.add_argument_group("outcome model")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument("--outcome", metavar="COL", help="the outcome: 0/1, yes/no or a number")
    if effects:
        source.add_argument(
            "--effects", type=Path, metavar="FILE", help="benefit and risk, as fit writes them"
        )
    group.add_argument("--decision", metavar="COL", help="the grade received (default: the baseline's)")
    group.add_argument("--method", choices=METHODS, default="ep")
    group.add_argument("--length-scale", type=number, default=Prior.length_scale, metavar="L")
    group.add_argument("--variance", type=number, default=Prior.variance, metavar="V")
    group.add_argument(
        "--noise-variance", type=number, metavar="V", help="continuous outcomes (default: estimated)"
    )
    group.add_argument("--lower-is-better", action="store_true", help="a lower outcome is the better one")
    group.add_argument(
        "--costs", type=numbers, default=(), metavar="C1,..,CK", help="cost per grade, worst first"
    )
    group.add_argument(
        "--weight", metavar="COL", help="weigh regions in gain and risk, such as by population"
    )
    group.add_argument("--seed", type=count, default=0)
    group.add_argument(
        "--excluded", type=Path, metavar="FILE", help="list every row set aside, with its reason"
    )
    parser.set_defaults(effects=None)


def load_system(options: Options) -> System:
    system = read_system(Path(options.system)) if options.system else hes70()
    return (
        replace(system, tables=_read_folder(Path(options.baseline), system)) if options.baseline else system
    )


def load_tables(options: Options, system: System) -> Tables:
    return system.tables if options.tables is None else _read_folder(options.tables, system)


def _read_folder(folder: Path, system: System) -> Tables:
    tables, ignored = read_tables(folder, system)
    if ignored:
        note(f"Not read, since no table or node has that name: {listing(ignored)}")
    return tables


def load_sheet(options: Options) -> Sheet:
    delimiter = "\t" if options.delimiter in ("tab", "\\t") else options.delimiter
    reading = ReadOptions(options.encoding, delimiter, options.decimal, options.header_row, options.worksheet)
    return read_sheet(options.data, reading, ConsoleProgress())


def load_layout(options: Options, sheet: Sheet, system: System) -> Layout:
    chosen = {}
    for pair in options.column:
        name, equals, column = pair.partition("=")
        if not equals or name not in system.scales or name in system.nodes_by_name:
            inputs = listing((item.name for item in system.inputs), 30)
            raise HesDeskError(f"--column {pair}: write INPUT=COLUMN, where INPUT is one of {inputs}.")
        chosen[name] = column
    layout = guess_layout(sheet, system, chosen)
    return Layout(tuple(map(sheet.require, options.id)), layout.inputs) if options.id else layout


def load_regions(options: Options, system: System) -> Regions:
    sheet = load_sheet(options)
    return parse_regions(sheet, system, load_layout(options, sheet, system))


def fit_settings(options: Options) -> FitSettings:
    prior = Prior(options.length_scale, options.variance, options.noise_variance)
    utility = Utility(options.lower_is_better, options.costs)
    return FitSettings(options.outcome or "", options.decision, prior, utility, options.method, options.seed)


def load_study(options: Options, system: System) -> Study:
    settings = fit_settings(options)
    if options.effects and (settings.utility != Utility() or settings.prior != Prior()):
        raise HesDeskError(
            "--effects already holds benefit and risk. Give the prior, costs and direction to fit."
        )
    regions = load_regions(options, system)
    weights = Weights.read(regions, options.weight) if options.weight else None
    if options.effects:
        fitted = read_effects(options.effects, system, regions)
    else:
        fitted = fit(system, regions, settings, ConsoleProgress())
    return Study(system, regions, fitted, weights)


def report_study(options: Options, study: Study) -> None:
    """Called once the command has worked, so that a failure prints one message only."""
    note_rows(study.regions, study.excluded)
    if options.excluded:
        write_csv(options.excluded, excluded_rows(study.regions, study.excluded))
    if (score := study.fit.effects.statistics.get("loo_score")) is not None:
        note(f"Leave-one-out log score {score:.3f}. Gains depend on the prior: compare other length scales.")
    for warning in study.fit.effects.warnings:
        note(f"Warning: {warning}")


def check_outputs(options: Options, *outputs: Path | None) -> None:
    """Refuse, before any long work, to write over an input."""
    given = [getattr(options, name, None) for name in ("data", "effects", "system")]
    for output in filter(None, outputs):
        if any(source and Path(source).resolve() == output.resolve() for source in given):
            raise HesDeskError(f"{output} is also an input of this command. Write to another file.")
