"""Columns of dates, as numbers that keep their order."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hesdesk.arrays import Floats
from hesdesk.data.numbers import is_blank

_DAYS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y", "%b-%d-%Y")
_FORMATS = (*_DAYS, "%d-%B-%Y", "%B-%d-%Y", "%Y-%m", "%m-%Y", "%b-%Y", "%B-%Y", "%b-%y")
_PARTS = re.compile(r"\w[/., -]+\d|\d[/., -]+\w")
_TIME = re.compile(r"[ T,](\d{1,2}):(\d\d)(?::[\d.,]+)? ?(?:([ap])\.?m)?", re.IGNORECASE)


def days(texts: Sequence[str], earlier: Floats | None = None) -> Floats | None:
    """Each text's day as a number, or NaN, if nine in ten are dates. The format that reads the most is taken.

    Where day and month could be swapped, the reading is the one that follows on best from some `earlier` days.
    """
    import pandas as pd

    def plain(some: Sequence[str]) -> "pd.Series[str]":
        dates = pd.Series(some, dtype=str).str.replace(r"(?i)[ T,]+\d{1,2}:\d\d.*", "", regex=True)
        return dates.str.strip().str.replace(r"[/., -]+", "-", regex=True)

    sample = [text for text in texts[:30] if not is_blank(text)]
    if sum(len(text) <= 40 and bool(_PARTS.search(text)) for text in sample) <= len(sample) / 2:
        return None
    spread = plain(texts[:: len(texts) // 500 + 1])
    counts = [pd.to_datetime(spread, format=form, errors="coerce").count() for form in _FORMATS]
    if not max(counts):
        return None
    dates, filled = plain(texts), sum(not is_blank(text) for text in texts)
    forms = [form for form, count in zip(_FORMATS, counts, strict=True) if count == max(counts)]
    parsed = (
        pd.to_datetime(dates, format=form, errors="coerce").to_numpy()
        for form in forms[: 1 if earlier is None else 2]
    )
    readings = [np.where(np.isnat(own), np.nan, own.astype("datetime64[D]").astype(float)) for own in parsed]
    if not (readings := [own for own in readings if (~np.isnan(own)).sum() >= 0.9 * filled]):
        return None
    return readings[0] if earlier is None else min(readings, key=lambda own: _misfit(own, earlier))


def times_of_day(texts: Sequence[str]) -> NDArray[np.timedelta64]:
    """The minutes since midnight in each date with a time, or 0."""
    return np.array([_minute_of_day(text) for text in texts], "timedelta64[m]")


def _minute_of_day(text: str) -> int:
    if not (time := _TIME.search(text)):
        return 0
    hour = int(time[1]) % 12 + 12 * (time[3].lower() == "p") if time[3] else int(time[1])
    return 60 * hour + int(time[2])


def _misfit(later: Floats, earlier: Floats) -> tuple[int, float]:
    """How many of the later days fall between the earlier ones or before them, and then how far they run."""
    stray = (later < np.nanmax(earlier)) & ~np.isin(later, earlier)
    return int(stray.sum()), float(np.nanmax(later, initial=0))
