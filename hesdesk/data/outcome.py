"""Summarise an outcome column before a fit: its kind, its distribution and its suspect values."""

from dataclasses import dataclass

import numpy as np

from hesdesk.arrays import Floats
from hesdesk.data import values
from hesdesk.data.numbers import is_percent
from hesdesk.data.sheet import Sheet
from hesdesk.data.suspects import Suspect, find_suspects, suspect_notices
from hesdesk.wording import figure, plural

BARS = 24


@dataclass(frozen=True)
class OutcomeChoice:
    """The user's settings for one outcome: its direction, and what its values mean."""

    lower_is_better: bool = False
    success: str | None = None
    missing: tuple[str, ...] = ()
    by_codes: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """A column read as an outcome, with NaN where a row has none."""

    sheet: Sheet
    name: str
    numbers: Floats

    @classmethod
    def read(cls, sheet: Sheet, name: str, choice: OutcomeChoice | None = None) -> "Outcome":
        column, choice = sheet.require(name), choice or OutcomeChoice()
        return cls(
            sheet, column, values.outcomes(sheet, column, choice.success, choice.missing, choice.by_codes)
        )

    @property
    def known(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def binary(self) -> bool:
        return bool(np.isin(self.known, (0, 1)).all())

    @property
    def suspects(self) -> list[Suspect]:
        return find_suspects(self.sheet, self.name, self.numbers)

    def text_of(self, number: float) -> str:
        return self.sheet.columns[self.name][int(np.argmax(self.numbers == number))]

    def describe(self) -> str:
        if not len(known := self.known):
            return "empty"
        if self.binary:
            return f"yes or no, and {known.mean():.0%} are {self.text_of(1) if known.any() else 1}"
        low, high = (f"{end:,.9g}" if abs(end) < 1e9 else figure(end) for end in (known.min(), known.max()))
        return f"an amount from {low} to {high}, with mean {figure(float(known.mean()))}"

    def bars(self) -> list[int]:
        """A histogram, with a bar for each value where they are few and whole."""
        known = self.known
        if len(known) and np.ptp(known) < BARS and (known == known.round()).all():
            return np.bincount((known - known.min()).astype(int)).tolist()
        return np.histogram(known - known.min(initial=np.inf), BARS)[0].tolist() if len(known) else []

    def notices(self) -> list[str]:
        notices, distinct = suspect_notices(self.sheet, self.name, self.numbers), np.unique(self.known)
        if len(distinct) == 2 and not self.binary:
            notices.append(
                f"{self.name} has only the values {self.text_of(distinct[0])} and {self.text_of(distinct[1])}, and is "
                "fitted as an amount. To fit it as yes or no, name the value that counts as success."
            )
        column = self.sheet.columns[self.name]
        if self.binary and (
            count := int((column.where(lambda text: text in ("N", "n")) & np.isnan(self.numbers)).sum())
        ):
            notices.append(
                f"In {plural(count, 'row')}, {self.name} is N, which was read as not known. If it means no, "
                "write it as the others."
            )
        if any(map(is_percent, self.sheet.columns[self.name].texts[:100])) and not self.binary:
            notices.append(f"{self.name} holds percentages, so its gains are in percentage points.")
        return notices
