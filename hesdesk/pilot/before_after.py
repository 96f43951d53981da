"""Whether a change with no pilot worked: changed against unchanged cells, before and after."""

from dataclasses import dataclass, replace

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.errors import HesDeskError
from hesdesk.pilot.sequential import NORMAL
from hesdesk.pilot.validity import LEAST_CONTRAST, UNLIKELY_Z
from hesdesk.study.chart import Chart, Series
from hesdesk.study.study import CREDIBILITY
from hesdesk.wording import alike, percent, spaced

FEWEST, MOST_FOLLOWED, MANY_LOST = 10, 0.6, 0.1
ASSUMPTION = (
    "This assumes that, without the change, both kinds of cell would have moved alike. Cells that were changed "
    "because they looked bad tend to look better anyway. Costs are not counted. A pilot is stronger."
)


@dataclass(frozen=True)
class BeforeAfter:
    """The outcome's `means` and their `errors`, as (unchanged or changed, before or after).

    `difference` is the changed cells' rise less the unchanged cells', with its confidence `interval`.
    A `fault` in the records voids it, and a `caution` weakens it.
    """

    outcome: str
    binary: bool
    sign: float
    means: Floats
    errors: Floats
    difference: float
    interval: tuple[float, float]
    fault: str = ""
    caution: str = ""

    @classmethod
    def of(
        cls, name: str, sign: float, outcomes: Floats, changed: Flags, after: Flags, units: Ints
    ) -> "BeforeAfter":
        from scipy.special import stdtrit

        groups = 2 * changed.astype(np.int64) + after
        if (sizes := np.bincount(groups, minlength=4)).min() < FEWEST:
            raise HesDeskError(
                f"A comparison needs {FEWEST} cases with an outcome in changed and in unchanged cells, before "
                "and after."
            )
        means = np.bincount(groups, outcomes) / sizes
        influence = np.zeros((units.max() + 1, 4))
        np.add.at(influence, (units, groups), (outcomes - means[groups]) / sizes[groups])
        count, signs = (
            max(min(len(np.unique(units[groups == own])) for own in range(4)), 2),
            np.array([1.0, -1, -1, 1]),
        )
        quantile = stdtrit(count - 1, (1 + CREDIBILITY) / 2) * np.sqrt(count / (count - 1))

        def margin_of(weights: Floats) -> float:
            return float(quantile * np.linalg.norm(influence @ weights))

        difference, margin, fault = float(means @ signs), margin_of(signs), ""
        # Where all cells moved, it matters whether "alike" means by the same amount or by the same proportion.
        moved = abs(means[1] - means[0]) > margin_of(np.array([-1.0, 1, 0, 0]))
        in_proportion = moved and outcomes.min() >= 0 and means.min() > 0 and abs(difference) > margin
        if in_proportion and np.sign(difference) * (np.log(means) @ signs) < margin_of(signs / means):
            fault = (
                "The unchanged cells moved too, and in proportion the changed ones did not clearly move further. "
                "A shorter follow-up does that."
            )
        errors, binary = np.sqrt(np.square(influence).sum(axis=0)), bool(np.isin(outcomes, (0, 1)).all())
        return cls(
            name,
            binary,
            sign,
            means.reshape(2, 2),
            errors.reshape(2, 2),
            difference,
            (difference - margin, difference + margin),
            fault,
        )

    def checked(
        self, lost: Flags, changed: Flags, after: Flags, units: Ints, shares: tuple[float, float] | None
    ) -> "BeforeAfter":
        """Add what is wrong with the records. `shares` of the changed cases got the new grade, before and after."""
        faults, cautions = [self.fault] * bool(self.fault), list[str]()
        if shares and shares[1] - shares[0] < MOST_FOLLOWED:
            said = (
                f"In the changed cells, {percent(shares[1])} of the later cases got the new grade, and "
                f"{percent(shares[0])} of the earlier."
            )
            fix = "If some came before the change, add those apart, under the earlier tables."
            (faults if shares[1] - shares[0] < LEAST_CONTRAST else cautions).append(f"{said} {fix}")
        losses = BeforeAfter.of("", 1, lost.astype(float), changed, after, units)
        said = (
            f"{percent(lost[after].mean())} of the later cases have no outcome, and "
            f"{percent(lost[~after].mean())} of the earlier"
        )
        error = np.ptp(losses.interval) / 2 / NORMAL.inv_cdf((1 + CREDIBILITY) / 2)
        if abs(losses.difference) > UNLIKELY_Z * error + 1e-9:
            faults.append(
                f"{said}, and the changed cells lose theirs unlike the others. Add the outcomes once they are known."
            )
        elif abs(lost[after].mean() - lost[~after].mean()) > MANY_LOST:
            cautions.append(f"{said}. That misleads if some outcomes are known sooner than others.")
        return replace(self, fault=" ".join(faults), caution=" ".join(cautions))

    @property
    def verdict(self) -> str:
        low, high = sorted(self.sign * end for end in self.interval)
        return "unclear" if self.fault or low <= 0 <= high else "better" if low > 0 else "worse"

    def __str__(self) -> str:
        levels = (
            [percent(mean, 1) for mean in self.means.ravel().tolist()]
            if self.binary
            else alike(self.means.ravel().tolist())
        )
        moves = (
            f"In the changed cells, {spaced(self.outcome)} went from {levels[2]} to {levels[3]}, and in the others "
            f"from {levels[0]} to {levels[1]}."
        )
        if self.fault:
            return f"These records cannot say. {self.fault} {moves}"
        way = (100 if self.binary else 1) * (1 if self.difference >= 0 else -1)
        size, low, high = alike([way * self.difference, *sorted(way * end for end in self.interval)])
        lead = {
            "better": "It seems to have worked",
            "worse": "It seems to have done harm",
            "unclear": "No clear effect",
        }
        return (
            f"{lead[self.verdict]}. {moves} So in the changed cells it {'rose' if way > 0 else 'fell'} by "
            f"{size}{' points' * self.binary} ({low} to {high}) beyond the trend. {self.caution}"
        ).strip()

    @property
    def record(self) -> dict[str, object]:
        levels = {
            kind: dict(zip(("before", "after"), means, strict=True))
            for kind, means in zip(("unchanged", "changed"), self.means.tolist(), strict=True)
        }
        ends = dict(zip(("difference_low", "difference_high"), self.interval, strict=True))
        return {
            "verdict": self.verdict,
            "verdict_text": f"{self} {ASSUMPTION}",
            **levels,
            "difference": self.difference,
            **ends,
        }

    def chart(self) -> Chart:
        factor, z, series = 100 if self.binary else 1, NORMAL.inv_cdf((1 + CREDIBILITY) / 2), []
        for colour, name in enumerate(("unchanged cells", "changed cells")):
            means, margins = factor * self.means[colour], factor * z * self.errors[colour]
            series.append(Series(name, "line", [0, 1], means, colour=colour))
            series.append(
                Series(
                    f"their {CREDIBILITY:.0%} interval",
                    "band",
                    [0, 1],
                    means - margins,
                    means + margins,
                    colour,
                )
            )
        return Chart(
            "Before and after",
            "",
            spaced(self.outcome) + " (%)" * self.binary,
            tuple(series),
            ("before", "after"),
        )
