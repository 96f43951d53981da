"""Progress and notices on stderr."""

import sys
import time

from hesdesk.analysis.fitting import Excluded
from hesdesk.data.regions import Regions
from hesdesk.wording import listing, plural


def note(message: str) -> None:
    print(message, file=sys.stderr)


class ConsoleProgress:
    """A line a second at most. Work that fails within its first second prints only its error."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, fraction: float, message: str, partial: object = None) -> None:
        if time.monotonic() - self._last >= 1:
            self._last = time.monotonic()
            note(f"{fraction:4.0%} {message}")


def note_rows(regions: Regions, excluded: Excluded) -> None:
    for notice in regions.notices:
        note(f"{regions.sheet.source}: {notice}")
    used = len(regions) - sum(map(len, excluded.values()))
    note(f"Used {used:,} of {plural(len(regions), 'row')}.")
    for reason, rows in excluded.items():
        named = (f"{regions.ids[row]} (row {regions.sheet.lines[row]})" for row in rows)
        note(f"Set aside {plural(len(rows), 'row')}, {reason}: {listing(named, 10)}")
