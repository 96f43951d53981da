"""The grades that an input or a node can take."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

from hesdesk.errors import HesDeskError
from hesdesk.wording import listing

MOST_GRADES = 60


def fold(text: str) -> str:
    """Text without the differences in case, spacing and Unicode form that people do not see."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(name: str) -> str:
    """A key on which names match, whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", fold(name)) or fold(name)


@dataclass(frozen=True)
class Scale:
    """Grades, worst first, coded from 0. The label for "not evaluated" takes the code after them."""

    grades: tuple[str, ...]
    missing: str | None = None
    ordered: bool = True
    listed_best_first: bool = field(default=False, compare=False)  # Only how its author wrote it.

    def __post_init__(self) -> None:
        if not 2 <= self.count <= MOST_GRADES:
            raise HesDeskError(f"A scale needs 2 to {MOST_GRADES} grades, not {self.count}.")
        folded = {fold(label) for label in self.labels}
        if len(folded) < self.size or "" in folded:
            raise HesDeskError(f"The labels {listing(self.labels)} must all differ, and none may be empty.")

    @property
    def count(self) -> int:
        return len(self.grades)

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.grades if self.missing is None else (*self.grades, self.missing)

    @property
    def reading_order(self) -> tuple[int, ...]:
        """Codes in the order that tables are shown and written: best first, "not evaluated" last."""
        graded = range(self.count - 1, -1, -1) if self.ordered else range(self.count)
        return (*graded, *range(self.count, self.size))

    @cached_property
    def has_numeric_labels(self) -> bool:
        return any(label.lstrip("-").replace(".", "", 1).isdigit() for label in self.grades)

    @cached_property
    def numbers_are_ranks(self) -> bool:
        """Whether 2.5 means "between the second and third grade". Not so where a label is another number."""
        return not self.has_numeric_labels or self.grades == tuple(map(str, range(1, self.count + 1)))

    @cached_property
    def _codes(self) -> dict[str, int]:
        numbers = {} if self.has_numeric_labels else {str(code + 1): code for code in range(self.count)}
        return numbers | {fold(label): code for code, label in enumerate(self.labels)}

    def code(self, text: str) -> int | None:
        """The code of a label, or of a grade's number counted from 1 at the worst."""
        folded = fold(text)
        return self._codes.get(folded, self._codes.get(folded.removesuffix(".0")))

    def show(self, code: int, as_number: bool = False) -> str:
        return (
            str(code + 1)
            if as_number and code < self.count and not self.has_numeric_labels
            else self.labels[code]
        )

    def choices(self) -> str:
        """What may be typed, for error messages."""
        labels = listing((self.labels[code] for code in self.reading_order), most=13)
        return labels if self.has_numeric_labels else f"{labels} or a number from 1 to {self.count}"
