"""A file's rows as text, before any column has a meaning."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hesdesk.arrays import ArrayValue, Flags, Ints
from hesdesk.errors import HesDeskError
from hesdesk.tables.scale import name_key
from hesdesk.wording import listing, plural

REPEAT_MARK = re.compile(r" \(repeat \d+\)$")


@dataclass(frozen=True, eq=False)
class Column(ArrayValue):
    """Each distinct text once, in order of appearance, and each row's index into them."""

    texts: tuple[str, ...]
    codes: Ints

    @classmethod
    def of(cls, values: Iterable[str]) -> "Column":
        import pandas as pd

        codes, texts = pd.factorize(np.array(list(values), dtype=object))
        return cls(tuple(texts), codes.astype(np.int32))

    @property
    def values(self) -> NDArray[Any]:
        return np.array(self.texts, dtype=object)[self.codes]

    @property
    def is_unique(self) -> bool:
        return len(self.texts) == len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def where(self, test: Callable[[str], bool]) -> Flags:
        return np.array([test(text) for text in self.texts], dtype=bool)[self.codes]

    def take(self, rows: Ints) -> "Column":
        return Column.of(self.values[rows])


class LeftOut(NamedTuple):
    """A region of a panel file that has no row in the study made from it."""

    region: str
    line: int
    reason: str


@dataclass(frozen=True, eq=False)
class Sheet(ArrayValue):
    """A file's columns of text.

    `lines` are row numbers in the file. `decimal` is the decimal mark, where it is known.
    """

    source: str
    columns: Mapping[str, Column]
    lines: Ints
    decimal: str | None = "."
    delimiter: str | None = None
    left_out: tuple[LeftOut, ...] = ()
    simulated: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.columns:
            found.setdefault(name_key(REPEAT_MARK.sub("", name)), []).append(name)
        return found

    def find(self, *names: str) -> str | None:
        """The column with the first of `names` that the sheet has."""
        for name in names:
            matches = self._by_key.get(name_key(name), [])
            if any(self.columns[other] != self.columns[matches[0]] for other in matches[1:]):
                raise HesDeskError(
                    f"{self.source} has {len(matches)} different columns named {name!r}. "
                    "Rename or delete all but one."
                )
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> str:
        exact = name in self.columns and f"{name} (repeat 2)" not in self.columns
        if found := name if exact else self.find(name):
            return found
        raise HesDeskError(
            f"{self.source} has no column {name!r}. Its columns are {listing(self.columns, 60)}."
        )

    def take(self, rows: Ints) -> "Sheet":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def error(self, row: int, column: str, problem: str, others: int = 0) -> HesDeskError:
        more = f" This column has {plural(others, 'more such row')}." if others else ""
        return HesDeskError(f"{self.source}, row {self.lines[row]}, column {column!r}: {problem}{more}")

    def parse(self, name: str, convert: Callable[[str], float]) -> NDArray[np.float64]:
        """Convert each distinct text once. A ValueError is reported at the first row that has it."""
        column = self.columns[name]
        numbers = np.zeros(len(column.texts))
        failures: dict[int, str] = {}
        for code, text in enumerate(column.texts):
            try:
                numbers[code] = convert(text)
            except ValueError as error:
                failures[code] = str(error)
        if failures:
            rows = np.flatnonzero(np.isin(column.codes, list(failures)))
            raise self.error(rows[0], name, failures[column.codes[rows[0]]], len(rows) - 1)
        return numbers[column.codes]
