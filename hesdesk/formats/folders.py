"""Write several files into a folder together, and never over a file that we did not write.

No file system replaces several files at once. So a marker stands in the folder while they change, and a
reader that finds it refuses the mix. After an error that can be caught, the old files are put back.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from hesdesk.errors import HesDeskError
from hesdesk.formats.files import (
    MEGABYTE,
    clear_stale_parts,
    durable,
    part_file,
    put_in_place,
    read_bytes,
    write_bytes,
    write_error,
)
from hesdesk.formats.sheets.reading import clean, read_rows

UNFINISHED = "UNFINISHED EXPORT.txt"
WARNING = "An export of tables into this folder did not finish, so old and new tables may be mixed. Export them again."
LARGEST_OWN_FILE = 200 * MEGABYTE


def require_finished(folder: Path) -> None:
    if (folder / UNFINISHED).exists():
        raise HesDeskError(f"{folder}: {WARNING} To use the files as they are, delete {UNFINISHED!r} there.")


def require_ours(paths: Iterable[Path], is_ours: Callable[[Path], bool]) -> None:
    for path in paths:
        if path.exists() and not (path.is_file() and is_ours(path)):
            raise HesDeskError(
                f"{path} is in the way, and is not a file that HES Desk exported. Move it, or write to another folder."
            )


def header_of(path: Path) -> list[str]:
    """The first row of a CSV file, or nothing if it cannot be read as one."""
    try:
        return [clean(text) for text in next(read_rows(path).rows, (0, []))[1]]
    except HesDeskError:
        return []


def write_together(folder: Path, contents: Mapping[str, bytes], set_aside: Sequence[Path] = ()) -> list[Path]:
    """Write all of `contents` and rename `set_aside` out of the way, or do neither. Returns their new names."""
    marker, at = folder / UNFINISHED, folder
    staged: dict[Path, Path] = {}
    undo: list[Callable[[], object]] = []
    renamed, was_unfinished = [], marker.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        clear_stale_parts(folder)
        for name, content in contents.items():
            at = (folder / name).resolve()
            staged[at] = part_file(at)
            with durable(staged[at]) as file:
                file.write(content)
        before = {target: read_bytes(target, LARGEST_OWN_FILE) for target in staged if target.exists()}
        write_bytes(marker, f"{WARNING}\n".encode())
        for at in set_aside:
            free = (at.with_name(f"{at.name}.old{number or ''}") for number in itertools.count())
            renamed.append(at.rename(next(path for path in free if not path.exists())))
            undo.append(partial(renamed[-1].rename, at))
        for at, written in staged.items():
            put_in_place(written, at)
            undo.append(partial(write_bytes, at, before[at]) if at in before else at.unlink)
        at = marker
        marker.unlink()
    except OSError as error:
        try:
            for step in reversed(undo):
                step()
            if not was_unfinished:
                marker.unlink(missing_ok=True)
        except (OSError, HesDeskError):
            raise write_error(
                at, error, "The folder is marked as unfinished, and will not be read."
            ) from None
        raise write_error(at, error, "Nothing in the folder was changed.") from None
    finally:
        for written in staged.values():
            with contextlib.suppress(OSError):
                written.unlink(missing_ok=True)
    return renamed
