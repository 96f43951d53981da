"""The Pilot tab: plan a pilot, run and review it, or compare before and after a change that had none."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDoubleSpinBox, QPushButton, QSpinBox, QWidget

from hesdesk.errors import HesDeskError
from hesdesk.gui.jobs.pilots import PilotJobs
from hesdesk.gui.models import conditions
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets.background import BackgroundView
from hesdesk.gui.widgets.basics import STRETCH, Choice, View, button, column, enable, form, paragraph, row
from hesdesk.gui.widgets.chart import ChartWidget
from hesdesk.gui.widgets.pages import Pages
from hesdesk.gui.widgets.theme import set_alarm
from hesdesk.pilot.before_after import ASSUMPTION, BeforeAfter
from hesdesk.pilot.plan import Plan, new_tables_for
from hesdesk.pilot.planning import describe_forecast, forecast, forecast_warnings, power_chart, target_of
from hesdesk.pilot.review import PilotReview
from hesdesk.progress import Progress
from hesdesk.project.evaluation import before_and_after
from hesdesk.project.staleness import fit_is_stale
from hesdesk.study.study import FittedStudy
from hesdesk.wording import percent, without_options
from hesdesk.workflows.piloting import arrivals_per_week


class PilotView(Pages):
    def __init__(self, workspace: Workspace, jobs: PilotJobs) -> None:
        self.plan, self.running = PlanPage(workspace, jobs), RunningPage(workspace, jobs)
        self.before_after = BeforeAfterPage(workspace)
        pages: dict[str, QWidget] = {
            "Plan": self.plan,
            "Run and review": self.running,
            "Before and after": self.before_after,
        }
        super().__init__("Page", pages)
        self.workspace = workspace
        jobs.advanced.connect(lambda: self.setCurrentWidget(self.running))

    @property
    def home(self) -> QWidget:
        document = self.workspace.document
        if document.pilots and not self.workspace.preview:
            return self.running
        return self.before_after if len(document.unpiloted) > 1 and not self.workspace.preview else self.plan


class PlanPage(View):
    def __init__(self, workspace: Workspace, jobs: PilotJobs) -> None:
        super().__init__(workspace)
        self.jobs, self._outcome = jobs, ""
        self.worth = QDoubleSpinBox(decimals=2, maximum=1e12, value=1.0)
        self.share = QSpinBox(minimum=5, maximum=95, singleStep=5, suffix="%", value=50)
        self.per_week = QSpinBox(maximum=10**8)
        self.per_week.setSpecialValueText("not known")
        for field in (self.worth, self.share, self.per_week):
            field.setKeyboardTracking(False)
            field.valueChanged.connect(self.invalidate)
        self.about, self.warning, self.plot = paragraph(), paragraph(), ChartWidget(titled=False)
        set_alarm(self.warning, True)
        self.start = button(
            "Start the pilot…", self._start, "Save the plan, which fixes each new case's arm."
        )
        fields = form(
            {
                "Smallest gain &worth having": self.worth,
                "Share with the &new tables": self.share,
                "Cases a wee&k": self.per_week,
            }
        )
        intro = paragraph(
            "A pilot gives the tables on show to a random share of new cases, and the baseline to the rest."
        )
        side = column(
            intro,
            fields,
            self.about,
            self.warning,
            row(self.start, button("Open a plan…", jobs.open_plan)),
            STRETCH,
        )
        self.setLayout(layout := row(side, self.plot, margin=8))
        layout.setStretch(0, 2)
        layout.setStretch(1, 3)
        self.setFocusProxy(self.worth)

    def _start(self) -> None:
        for field in (self.worth, self.share, self.per_week):
            field.interpretText()
        worth = self.worth.value() / self.workspace.shown.require_study().gain_factor
        self.jobs.start(worth, self.share.value() / 100, self.per_week.value() or None)

    def _suit(self, study: FittedStudy) -> None:
        """For a new outcome, start from a gain in its own units, and from the cases' own rate of arrival."""
        before, self._outcome = self._outcome, study.fit.name
        if before == study.fit.name or study.fit.settings is None:
            return
        size = 1.0 if study.binary else float(f"{study.all_outcomes[study.fit.rows].std() / 20:.1g}")
        self.worth.setDecimals(max(2, 1 - int(f"{size:e}".partition("e")[2])))
        self.worth.setSuffix(" points" * study.binary)
        self.worth.setSingleStep(size / 2)
        self.worth.setValue(size)
        self.per_week.setValue(round(arrivals_per_week(study.cases) or 0))

    def refresh(self) -> None:
        state, said, warnings = self.workspace.shown, [], []
        lacking = conditions.fit(self.workspace) or "Fit again first (F5)." * fit_is_stale(state.document)
        if state.study and not lacking:
            study = state.study
            self._suit(study)
            try:
                target, rate = (
                    target_of(study, self.worth.value() / study.gain_factor),
                    self.per_week.value() or None,
                )
                found = forecast(study, state.review.decisions, target, share := self.share.value() / 100)
                said, warnings = (
                    describe_forecast(study, target, found, rate),
                    forecast_warnings(study, found, share, rate),
                )
                self.plot.show_chart(power_chart(target, found))
            except HesDeskError as error:
                lacking = without_options(str(error))
        self.about.setText(lacking or "\n\n".join(said))
        self.warning.setText(" ".join(warnings))
        self.plot.plot_item.setVisible(not lacking)
        enable(self.start, lacking)


class RunningPage(View):
    def __init__(self, workspace: Workspace, jobs: PilotJobs) -> None:
        super().__init__(workspace)
        self.jobs, self.pilot, self._count = jobs, Choice(lambda _: self.invalidate(), width=22), 0
        self.pilot.setAccessibleName("Pilot")

        def step(text: str, run: Callable[[Plan], None], about: str) -> QPushButton:
            return button(text, lambda: run(self._plan) if self._plan else None, about)

        self.protocol = step(
            "Protocol…", partial(jobs.print_protocol, with_list=False), "One page, for approval."
        )
        self.allocation = step(
            "Allocation list…", partial(jobs.print_protocol, with_list=True), "For staff with no computer."
        )
        self.assign = step("Assign cases…", jobs.assign, "Write each new case's arm and grade.")
        self.review = step("Review cases…", jobs.review, "Compare the arms, as often as you like.")
        self.result = step("Report the result…", jobs.print_result, "One page, for those who decide.")
        self.add = step(
            "Add these cases to the project", jobs.add_reviewed, "They then sharpen the next proposal."
        )
        self.adopt = step(
            "Adopt the new tables",
            jobs.adopt,
            "They become the baseline. The earlier ones are kept as a version.",
        )
        self.verdict, self.about, self.plot = paragraph(bold=True), paragraph(), ChartWidget(titled=False)
        steps = row(self.pilot, self.protocol, self.allocation, self.assign, self.review, STRETCH)
        self.setLayout(
            layout := column(
                steps,
                self.verdict,
                self.about,
                self.plot,
                row(self.result, self.add, self.adopt, STRETCH),
                margin=8,
            )
        )
        layout.setStretchFactor(self.plot, 1)
        self.setFocusProxy(self.pilot)
        jobs.advanced.connect(self.invalidate)

    @property
    def _plan(self) -> Plan | None:
        return next((plan for plan in self.workspace.document.pilots if plan.salt == self.pilot.value), None)

    def refresh(self) -> None:
        document = self.workspace.document
        is_new, self._count = len(document.pilots) > self._count, len(document.pilots)
        self.pilot.offer(
            [(plan.name, plan.salt) for plan in reversed(document.pilots)],
            None if is_new else self.pilot.value,
        )
        plan, no_plan = self._plan, "" if self._plan else "Start a pilot first."
        review = document.reviews.get(plan.salt) if plan else None
        for control in (self.protocol, self.allocation, self.assign, self.review):
            enable(control, no_plan)
        enable(self.result, no_plan or "Review its cases first." * (review is None))
        in_hand = plan and plan.salt in self.jobs.reviewed
        enable(
            self.add, no_plan or conditions.data(self.workspace) or "Review its cases first." * (not in_hand)
        )
        adopted = bool(plan and new_tables_for(plan, document.system) == document.system.tables)
        enable(self.adopt, no_plan or "They are the baseline." * adopted)
        self.plot.plot_item.setVisible(bool(review and review.looks))
        set_alarm(self.verdict, bool(review and review.verdict in ("worse", "invalid")))
        if plan and review:
            self.verdict.setText(review.text)
            step = _next_step(
                review, adopted, document.cases_of(plan) >= sum(arm.cases for arm in review.arms)
            )
            self.about.setText(
                "\n".join([f"From {review.source}, on {review.date}.", *review.details, f"Next: {step}"])
            )
            self.plot.show_chart(review.chart(plan.target))
        elif plan:
            needed = plan.system.rows.count(plan.forecast.cases_needed)
            self.verdict.setText(
                f"It needs {needed}, of which {percent(plan.share, None)} get the new tables."
            )
            self.about.setText(
                "Next: Print the protocol. Then assign new cases, and review them once outcomes come in."
            )
        else:
            self.verdict.setText("This project has no pilot yet.")
            self.about.setText("Choose the page Plan to start one.")


def _next_step(review: PilotReview, adopted: bool, added: bool) -> str:
    """The review's next step, less what has been done."""
    if review.verdict == "confirmed" and (adopted or added):
        if adopted and added:
            return "Learn tables again, now that these cases sharpen the fit."
        return "Add these cases to the project." if adopted else "Adopt the new tables."
    return review.next_step


class BeforeAfterPage(BackgroundView):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.verdict, self.plot = paragraph(bold=True), ChartWidget(titled=False)
        self.setLayout(layout := column(self.verdict, paragraph(ASSUMPTION), self.plot, margin=8))
        layout.setStretchFactor(self.plot, 1)

    def refresh(self) -> None:
        document = self.workspace.document

        def work(progress: Progress) -> BeforeAfter | str:
            try:
                return before_and_after(document)
            except HesDeskError as error:
                return str(error)

        subject = document.cases, document.batches, document.fit_settings, document.outcomes
        self.compute("comparison", subject, work, self._show)

    def _show(self, found: BeforeAfter | str) -> None:
        self.verdict.setText(str(found))
        set_alarm(self.verdict, not isinstance(found, str) and bool(found.fault or found.verdict == "worse"))
        self.plot.plot_item.setVisible(not isinstance(found, str))
        if not isinstance(found, str):
            self.plot.show_chart(found.chart())
