"""What tells one case from another: its id, and its date of arrival."""

import re

import numpy as np
from numpy.typing import NDArray

from hesdesk.data.dates import days
from hesdesk.data.sheet import Sheet

ARRIVAL = re.compile(
    r"^date$|arriv|admi(t|ssion)|visit|decision|decided|appl(ied|ication)|received", re.IGNORECASE
)


def id_key(text: str) -> str:
    """An id as it is hashed, so that it keeps its arm when a spreadsheet drops its zeros or changes its case."""
    text = text.strip().lower()
    return (text.lstrip("0") or "0") if text.isascii() and text.isdigit() else text


def arrival_dates(sheet: Sheet, name: str | None = None) -> tuple[str, NDArray[np.datetime64]] | None:
    """The column of dates on which the cases came, going by its name, and each row's date."""
    for found in filter(None, [sheet.find(name)] if name else filter(ARRIVAL.search, sheet.columns)):
        column = sheet.columns[found]
        if (numbers := days(column.texts)) is not None and not np.isnan(numbers).all():
            return found, numbers[column.codes].astype("datetime64[D]")
    return None
