"""What a project's batches say of a change that had no pilot."""

import itertools

import numpy as np

from hesdesk.data.batches import BATCH, has_batches
from hesdesk.errors import HesDeskError
from hesdesk.pilot.before_after import BeforeAfter
from hesdesk.pilot.validity import grades_received, new_grade_shares
from hesdesk.project.document import Document
from hesdesk.study.fitting import cluster_codes
from hesdesk.tables.scoring import final_scores


def before_and_after(document: Document) -> BeforeAfter:
    """Compare the batches under the last tables that gave grades with those under the tables before them."""
    cases, system, settings = document.require_cases(), document.system, document.fit_settings
    graded = {name: final_scores(system, tables, cases.grades) for name, tables in document.unpiloted.items()}
    eras = [list(names) for _, names in itertools.groupby(graded, lambda name: graded[name].tobytes())]
    if len(eras) < 2 or not has_batches(cases.sheet):
        raise HesDeskError(
            "This needs cases from before and after a change. Change the tables, and add the later cases."
        )
    if document.choice_for(settings.outcome) is None:
        raise HesDeskError("Review or fit the outcome first, to say whether more is better.")
    before, after = (cases.sheet.columns[BATCH].where(era.__contains__) for era in eras[-2:])
    outcome, changed = settings.read_outcome(cases), graded[eras[-2][0]] != graded[eras[-1][0]]
    rows, lost = np.flatnonzero(before | after), np.isnan(outcome.numbers)
    units = cluster_codes(cases, settings.cluster, rows) if settings.cluster else np.arange(len(rows))
    known, received = ~lost[rows], grades_received(system, cases, settings.decision)
    shares = new_grade_shares(received, graded[eras[-1][0]], changed & before, changed & after)
    used, sign = rows[known], settings.utility.sign
    found = BeforeAfter.of(
        outcome.name, sign, outcome.numbers[used], changed[used], after[used], units[known]
    )
    return found.checked(lost[rows], changed[rows], after[rows], units, shares)
