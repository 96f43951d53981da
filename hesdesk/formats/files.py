"""Reading files within limits, and writing them so that a failure never harms what was there."""

import contextlib
import csv
import errno
import io
import os
import re
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from hesdesk.errors import HesDeskError

MEGABYTE = 1_000_000
MOST_BYTES = 500 * MEGABYTE

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        if path.stat().st_size > most:
            raise HesDeskError(f"{path.name} is past the limit of {most // MEGABYTE:,} MB for such a file.")
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise HesDeskError(f"Cannot read {path}: {error.strerror}. Check the name and the folder.") from None


def check_unpacked_size(archive: zipfile.ZipFile, source: str, most: int) -> None:
    # zipfile never yields more than a member's declared size, so the declared sizes can be trusted.
    if sum(member.file_size for member in archive.infolist()) > most:
        raise HesDeskError(f"{source} unpacks to more than the limit of {most // MEGABYTE:,} MB.")


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """A file that replaces `path` only once all of it is on disk."""
    try:
        if path.is_dir():
            raise HesDeskError(f"Cannot write {path}: it is a folder. Give a file's name.")
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:  # A pipe or a device cannot be replaced.
                yield stream
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name[:60]}.{uuid.uuid4().hex[:8]}.part")
        try:
            with partial.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HesDeskError(
            f"Cannot write {path}: {error.strerror or error}. Nothing there was changed. "
            f"{'Free some space or choose' if error.errno == errno.ENOSPC else 'Choose'} another place."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


def guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([guard(value) if isinstance(value, str) else value for value in row] for row in rows)
    return text.getvalue()


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    write_bytes(path, csv_text(rows).encode())
