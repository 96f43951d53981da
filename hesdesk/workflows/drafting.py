"""Start a system, or add a node to one, from a table as its owner keeps it."""

from pathlib import Path

from hesdesk.formats.drafts.draft import Draft, draft_from_rows
from hesdesk.formats.sheets.reading import DETECT, ReadOptions, read_rows
from hesdesk.formats.sheets.text_rows import split_rows
from hesdesk.wording import Noun

ROWS = Noun.parse("case")


def draft_from_file(path: Path, reading: ReadOptions = DETECT) -> Draft:
    return draft_from_rows(read_rows(path, reading).rows, path.name, path.stem)


def draft_from_text(text: str) -> Draft:
    source = "The pasted text"
    return draft_from_rows(split_rows(text, source, "\t" if "\t" in text else None)[0], source)
