"""Read a further file of cases as an earlier one was read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from hesdesk.data.cases import Cases, parse_cases
from hesdesk.data.identity import likely_ids
from hesdesk.data.layout import Layout, Meanings, guess_layout
from hesdesk.data.meanings import interpreted
from hesdesk.data.numbers import is_blank
from hesdesk.data.outcome import Outcome, OutcomeChoice
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.tables.system import System
from hesdesk.wording import listing

COLUMN_OPTION, MISSING_OPTION = "--column NAME=COLUMN", "--missing VALUE, or --map COL:OLD=NEW"
ANY_ID = "the id"


@dataclass(frozen=True)
class Differences:
    """How a later file differs: its `columns` by their earlier names, its `ids`, and the `meanings` of its values."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ids: Sequence[str] = ()
    meanings: Meanings = field(default_factory=Meanings)


ALIKE = Differences()


def columns_needed(layout: Layout, *others: str | None) -> list[str]:
    """The columns that a later file should have again."""
    return list(dict.fromkeys(filter(None, [*(layout.ids or [ANY_ID]), *layout.inputs.values(), *others])))


def read_like(sheet: Sheet, system: System, earlier: Layout, differences: Differences = ALIKE) -> Cases:
    """Read a file under the earlier one's column names and meanings, as far as it has the same columns.

    A row that lacks an input which the tables need is set aside, since they cannot have graded it.
    """
    names = {sheet.require(own): name for name, own in differences.columns.items()}

    def renamed(name: str) -> str:
        return names.get(found := sheet.require(name), found)

    ids, given, later = (
        tuple(map(renamed, differences.ids)),
        _moved(differences.meanings, renamed),
        _renamed(sheet, names),
    )
    chosen = {name: found for name, column in earlier.inputs.items() if (found := later.find(column))}
    guess, same = guess_layout(later, system, chosen), tuple(filter(None, map(later.find, earlier.ids)))
    ids = ids or (same if same and len(same) == len(earlier.ids) else likely_ids(later, guess))
    # These go into the values themselves, since they do not hold for the earlier file.
    later = interpreted(later, system, Layout(ids, guess.inputs, given))
    moved = {column: guess.inputs[name] for name, column in earlier.inputs.items() if name in guess.inputs}
    meanings = _moved(earlier.meanings, lambda name: moved.get(name) or later.find(name) or name)
    recodes = dict(meanings.recodes)
    for item in system.columns:
        if item.scale.missing is None and (column := guess.inputs.get(item.name)):
            blanks = [
                text
                for text in later.columns[column].texts
                if is_blank(text) and item.scale.code(text) is None
            ]
            recodes |= {column: {**dict.fromkeys(blanks, ""), **recodes.get(column, {})}} if blanks else {}
    return parse_cases(later, system, Layout(ids, guess.inputs, replace(meanings, recodes=recodes)))


def _moved(meanings: Meanings, column: Callable[[str], str]) -> Meanings:
    recodes = {column(name): pairs for name, pairs in meanings.recodes.items()}
    return replace(meanings, recodes=recodes, reversed=tuple(map(column, meanings.reversed)))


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
        fix = (
            "If a value means that the outcome is not yet known, mark it as missing. If it is another word "
            "for an earlier value, change it to that."
        )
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
