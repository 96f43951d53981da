"""Progress and notices on stderr."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator

from hesdesk.data.regions import Regions
from hesdesk.progress import Cancelled, Progress
from hesdesk.study.fitting import Excluded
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


@contextlib.contextmanager
def stop_on_interrupt() -> Iterator[Progress]:
    """Ctrl+C acts as the window's Stop button: a search ends with its best so far."""
    console, interrupted = ConsoleProgress(), threading.Event()

    def progress(fraction: float, message: str, partial: object = None) -> None:
        if interrupted.is_set():
            raise Cancelled
        console(fraction, message)

    if threading.current_thread() is not threading.main_thread():
        yield console
        return
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield progress
    finally:
        signal.signal(signal.SIGINT, previous)


def note_rows(regions: Regions, excluded: Excluded) -> None:
    for notice in regions.notices:
        note(f"{regions.sheet.source}: {notice}")
    used = len(regions) - sum(map(len, excluded.values()))
    note(f"Used {used:,} of {plural(len(regions), 'row')}.")
    for reason, rows in excluded.items():
        named = (f"{regions.ids[row]} (row {regions.sheet.lines[row]})" for row in rows)
        note(f"Set aside {plural(len(rows), 'row')}, {reason}: {listing(named, 10)}")
