"""Read a further file of cases as an earlier one was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hesdesk.data.cases import Cases, parse_cases
from hesdesk.data.identity import likely_ids
from hesdesk.data.layout import Layout, Meanings, guess_layout
from hesdesk.data.meanings import interpreted
from hesdesk.data.outcome import Outcome, OutcomeChoice
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.tables.system import System
from hesdesk.wording import listing

COLUMN_OPTION, MISSING_OPTION = "--column NAME=COLUMN", "--missing VALUE"


@dataclass(frozen=True)
class Differences:
    """How a later file differs: its `columns` by their earlier names, its `ids`, and the `meanings` of its values."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ids: Sequence[str] = ()
    meanings: Meanings = field(default_factory=Meanings)


ALIKE = Differences()


def columns_needed(layout: Layout, *others: str | None) -> list[str]:
    """The columns that a later file should have again."""
    return list(dict.fromkeys(filter(None, [*(layout.ids or ["id"]), *layout.inputs.values(), *others])))


def read_like(sheet: Sheet, system: System, earlier: Layout, differences: Differences = ALIKE) -> Cases:
    """Read a file under the earlier one's column names and meanings, as far as it has the same columns."""
    ids, names = (
        tuple(map(sheet.require, differences.ids)),
        {sheet.require(own): name for name, own in differences.columns.items()},
    )
    given = differences.meanings
    recodes, reverse = (
        {sheet.require(name): own for name, own in given.recodes.items()},
        tuple(map(sheet.require, given.reversed)),
    )

    def renamed(name: str) -> str:
        return names.get(name, name)

    sheet = _renamed(sheet, names)
    guess = guess_layout(
        sheet,
        system,
        {name: found for name, column in earlier.inputs.items() if (found := sheet.find(column))},
    )
    expected = earlier.ids or tuple({"id"} & differences.columns.keys())
    same = tuple(filter(None, map(sheet.find, expected)))
    ids = tuple(map(renamed, ids)) or (
        same if same and len(same) == len(expected) else likely_ids(sheet, guess)
    )
    moved = {column: guess.inputs[name] for name, column in earlier.inputs.items() if name in guess.inputs}

    def column(name: str) -> str:
        return moved.get(name) or sheet.find(name) or name

    meanings = replace(
        earlier.meanings,
        recodes={column(name): pairs for name, pairs in earlier.meanings.recodes.items()},
        reversed=tuple(map(column, earlier.meanings.reversed)),
    )
    # These go into the values themselves, since they do not hold for the earlier file.
    own = Meanings(
        {renamed(name): pairs for name, pairs in recodes.items()}, tuple(map(renamed, reverse)), given.missing
    )
    sheet = interpreted(sheet, system, Layout(ids, guess.inputs, own))
    return parse_cases(sheet, system, Layout(ids, guess.inputs, meanings))


def require_column(sheet: Sheet, name: str) -> str:
    if found := sheet.find(name):
        return found
    raise HesDeskError(
        f"{sheet.source} has no column {name!r}. Say which of its columns that is: {listing(sheet.columns, 60)}.",
        COLUMN_OPTION,
    )


def read_outcome(sheet: Sheet, name: str, choice: OutcomeChoice) -> Outcome:
    """Read the outcome as it was read before. A word such as Pending can then only be marked as missing."""
    column = require_column(sheet, name)
    try:
        return Outcome.read(sheet, column, choice)
    except HesDeskError as error:
        fix = "If a value means that the outcome is not yet known, mark it as missing."
        raise HesDeskError(f"{error} {fix}", MISSING_OPTION) from None


def _renamed(sheet: Sheet, names: Mapping[str, str]) -> Sheet:
    """Rename some columns. One that had such a name already gives way."""
    taken = {sheet.find(name) for name in names.values()} - names.keys()
    return replace(
        sheet,
        columns={names.get(name, name): own for name, own in sheet.columns.items() if name not in taken},
        label_codes={
            names.get(name, name): own for name, own in sheet.label_codes.items() if name not in taken
        },
    )
