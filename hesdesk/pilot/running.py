"""When a pilot ran, going by the grades given. An export often starts before that, or runs on after it."""

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.data.identity import Dates
from hesdesk.pilot.plan import Assignment
from hesdesk.pilot.validity import FEWEST_RECORDED, LEAST_CONTRAST

# High, since the date is the most striking of many.
CHANGE_Z = 5.0


def outside_the_run(given: Assignment, received: Floats, dates: Dates | None) -> tuple[Flags, Flags]:
    """The rows from before the arms began to get different grades, and from after they ceased to.

    No outcome plays a part, so the cases in between are still compared as they were assigned.
    """
    early, late = np.zeros((2, len(received)), bool)
    if dates is None:
        return early, late
    rows = np.flatnonzero(given.changed & ~np.isnan(received) & ~np.isnat(dates))
    rows = rows[np.argsort(dates[rows], kind="stable")]
    if (end := _last_followed(given, received, rows)) is not None:
        late, rows = dates > dates[rows[end]], rows[: end + 1]
    if (start := _last_followed(given, received, rows[::-1])) is not None:
        early = dates < dates[rows[::-1][start]]
    return early, late


def describe_run(dates: Dates) -> str:
    return f"The arms got different grades only from {np.nanmin(dates)} to {np.nanmax(dates)}."


def _last_followed(given: Assignment, received: Floats, rows: Ints) -> int | None:
    """The place among `rows` after which the arms got much the same grades, if they clearly did not before."""
    new, got_new = given.new[rows], (received == given.new_grades)[rows]
    if not 0 < new.sum() < len(rows):
        return None
    # Weighted so that its mean is the difference between the arms' shares with the new grade.
    followed = np.where(got_new == new, 0.5, -0.5) / np.where(new, new.mean(), 1 - new.mean())
    end = int(np.argmax(np.cumsum(followed - followed.mean())))
    parts = [(got_new[part], new[part]) for part in (slice(end + 1), slice(end + 1, None))]
    sides = [got[arm == own] for got, arm in parts for own in (True, False)]
    if min(map(len, sides)) < FEWEST_RECORDED:
        return None
    before, after = sides[0].mean() - sides[1].mean(), sides[2].mean() - sides[3].mean()
    error = np.sqrt(sum(side.var() / len(side) for side in sides))
    return end if after < LEAST_CONTRAST <= before and before - after > CHANGE_Z * error else None
