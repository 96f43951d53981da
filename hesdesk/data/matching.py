"""Find the rows of a further file that are earlier cases again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data.batches import BATCH
from hesdesk.data.cases import Cases
from hesdesk.data.identity import NEARLY_ALL, Dates, describe_copies, id_key, kept_rows
from hesdesk.wording import plural

# Two exports of the same cases differ in their outcomes far less often than unrelated cases would.
MOST_REVISED = 0.1


@dataclass(frozen=True)
class Matches:
    """A further file's rows: those that are there `again`, at some `places` among the earlier ones, and the `fresh`."""

    again: Ints
    places: Ints
    fresh: Ints
    copies: str

    @classmethod
    def of(
        cls, old: Cases, new: Cases, dates: tuple[Dates, Dates] | None, outcomes: tuple[Floats, Floats]
    ) -> "Matches":
        """`dates` and `outcomes` are the old rows' and the new rows'."""
        kept: Ints = np.arange(len(new))
        # Where the earlier file repeats its ids and has no dates, rows with one id may be several visits.
        if dates or len(old.ids.texts) > NEARLY_ALL * len(old):
            kept = kept_rows(new, dates and dates[1], ~np.isnan(outcomes[1]))
        rows = np.flatnonzero(kept == np.arange(len(new)))
        places = _earlier_rows(
            old, new.take(rows), dates and (dates[0], dates[1][rows]), (outcomes[0], outcomes[1][rows])
        )
        return cls(
            rows[places >= 0], places[places >= 0], rows[places < 0], describe_copies(new, kept, outcomes[1])
        )

    def describe(self, old: Cases, new: Cases) -> Iterator[str]:
        source = new.sheet.source
        if len(self.again):
            yield f"The project had {plural(len(self.again), 'row')} of {source} already, and each counts once."
        if not (old.layout.ids and new.layout.ids):
            if not len(self.again):
                yield (
                    f"With no ids, no row of {source} could be matched to an earlier one. All were added as "
                    "new cases. If some are not, take this back, and give both files an id column."
                )
            return
        known = set(map(id_key, old.ids.texts))
        if count := int(new.ids.where(lambda text: id_key(text) in known)[self.fresh].sum()):
            yield (
                f"In {plural(count, 'row')} of {source}, {old.id_name} is that of an earlier case, but the "
                "dates, inputs or outcomes are not. They were added as new cases. If they are the same "
                "cases, take them out of the file."
            )
        if count := int((old.grades[self.places] != new.grades[self.again]).any(axis=1).sum()):
            yield (
                f"{source} has other inputs for {plural(count, 'earlier case')}. The earlier inputs stay, "
                "since they gave the grade."
            )
        if self.copies:
            yield self.copies


def _earlier_rows(
    old: Cases, new: Cases, dates: tuple[Dates, Dates] | None, outcomes: tuple[Floats, Floats]
) -> Ints:
    """For each new row, the old row that is the same case, or -1.

    The same case has the same id and date of arrival. With no dates, an id may be that of someone who came
    back, so the shared ids must agree as a whole. With no ids, a file must start with whole batches.
    """
    import pandas as pd

    if not (old.layout.ids and new.layout.ids):
        return _leading_batches(old, new, outcomes)
    frames = [pd.DataFrame(cases.grades).assign(id=cases.ids.recoded(id_key).values) for cases in (old, new)]
    if dates:
        frames = [frame.assign(day=own.astype(np.int64)) for frame, own in zip(frames, dates, strict=True)]
    before, after = (
        pd.MultiIndex.from_frame(frame.assign(occurrence=frame.groupby(list(frame)).cumcount()))
        for frame in frames
    )
    places = np.where(frames[1].id == "", -1, before.get_indexer(after))
    if dates:  # Inputs may have been corrected since, where one row of each file has that id and date.
        keys = [pd.MultiIndex.from_frame(frame[["id", "day"]]) for frame in frames]
        single = np.flatnonzero(~keys[0].duplicated(keep=False))
        found = np.append(single, -1)[keys[0][single].get_indexer(keys[1])]
        mended = (places < 0) & ~keys[1].duplicated(keep=False) & ~np.isnat(dates[1]) & (frames[1].id != "")
        return np.where(mended & (len(single) > NEARLY_ALL * len(old)), found, places)
    shared = np.minimum(*frames[0].id.value_counts().align(frames[1].id.value_counts(), "inner"))
    agree = (places >= 0).sum() >= NEARLY_ALL * shared.drop("", errors="ignore").sum()
    return places if agree and _outcomes_agree(outcomes, places) else np.full(len(new), -1)


def _leading_batches(old: Cases, new: Cases, outcomes: tuple[Floats, Floats]) -> Ints:
    places, start, batches = np.full(len(new), -1), 0, old.sheet.columns[BATCH].codes
    for rows in (np.flatnonzero(batches == code) for code in np.unique(batches)):
        if np.array_equal(old.grades[rows], new.grades[start : start + len(rows)]):
            places[start : (start := start + len(rows))] = rows
    return places if _outcomes_agree(outcomes, places) else np.full(len(new), -1)


def _outcomes_agree(outcomes: tuple[Floats, Floats], places: Ints) -> bool:
    before, after = outcomes[0][places[places >= 0]], outcomes[1][places >= 0]
    known = ~np.isnan(before + after)
    before, after = before[known], after[known]
    return not known.any() or np.square(before - after).mean() <= MOST_REVISED * (before.var() + after.var())
