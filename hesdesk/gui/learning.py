"""Runs the optimisers for the window, and keeps their results until they are out of date."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from hesdesk.analysis.curve import LARGEST_EPSILON, Curve, epsilon_grid, trace_curves
from hesdesk.errors import InfeasibleError
from hesdesk.gui.workspace import Preview, Workspace
from hesdesk.optimize.learn import learn
from hesdesk.optimize.problem import Solution
from hesdesk.project.state import Basis
from hesdesk.project.study_edits import set_learning

NEEDS_FIT = "Load data and fit the outcome model first."


class Learning(QObject):
    """`solution` is the learned result in the preview, if there is one."""

    changed = Signal()
    infeasible = Signal(object)
    starting = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.workspace = workspace
        self.largest_epsilon = LARGEST_EPSILON
        self._curves: dict[str, tuple[Curve, Basis]] = {}
        self._solution: Solution | None = None
        self._running: tuple[str, Basis] | None = None
        self._asked_epsilon = workspace.document.learn_settings.epsilon
        self._follow = QTimer(self, singleShot=True, interval=120)
        self._follow.timeout.connect(lambda: self.learn(quietly=True))
        workspace.changed.connect(self._on_change)
        workspace.opened.connect(self._curves.clear)

    @property
    def solution(self) -> Solution | None:
        preview = self.workspace.preview
        return (
            self._solution if preview and self._solution and preview.tables is self._solution.tables else None
        )

    @property
    def curves(self) -> list[Curve]:
        """A curve from another fit is in other units, so it is left out rather than marked."""
        state, curves = self.workspace.present, []
        for scope, (curve, basis) in self._curves.items():
            if basis.fit is state.document.fit and basis.weights == state.document.weights:
                curves.append(replace(curve, stale=basis != state.learning_basis(scope)))
        return curves

    def learn(self, quietly: bool = False) -> None:
        if not quietly:
            self.starting.emit()
        workspace, document = self.workspace, self.workspace.document
        if (study := workspace.present.study) is None:
            workspace.told.emit(NEEDS_FIT)
            return
        settings, problem = document.learn_settings, study.problem(document.tables, document.constraints)
        self._asked_epsilon = settings.epsilon

        def done(solution: Solution) -> None:
            self.preview(solution)
            if not quietly:
                workspace.select_node(document.system.final.name)
                if not any(curve.scope == solution.scope and not curve.stale for curve in self.curves):
                    self.draw([solution.scope])

        def failed(error: Exception) -> None:
            if not isinstance(error, InfeasibleError):
                workspace.failed.emit(error)
            elif quietly:
                workspace.told.emit(str(error))
            else:
                self.infeasible.emit(error)

        self._running = settings.scope, workspace.present.learning_basis(settings.scope)
        workspace.tasks.start(
            "learn",
            "Learning tables",
            lambda progress: learn(problem, settings, progress),
            done,
            failed=failed,
        )

    def draw(self, scopes: Sequence[str] = ()) -> None:
        workspace, document, state = self.workspace, self.workspace.document, self.workspace.present
        if (study := state.study) is None:
            workspace.told.emit(NEEDS_FIT)
            return
        settings, problem = document.learn_settings, study.problem(document.tables, document.constraints)
        epsilons = epsilon_grid(max(self.largest_epsilon, settings.epsilon))

        def arrived(curve: Curve) -> None:
            self._curves[curve.scope] = curve, state.learning_basis(curve.scope)
            self.changed.emit()

        workspace.tasks.start(
            "curve",
            "Drawing the curve",
            lambda progress: trace_curves(
                study, problem, settings, scopes or [settings.scope], epsilons, progress
            ),
            lambda curves: self.changed.emit(),
            partial=arrived,
        )

    def preview(self, solution: Solution) -> None:
        self._solution = solution
        title = f"the tables learned at epsilon {solution.epsilon:g}, scope {solution.scope}"
        self.workspace.show_preview(Preview(title, solution.tables, solution.verdict))

    def choose_point(self, solution: Solution) -> None:
        """Preview a point of a curve, and move epsilon to it."""
        self.workspace.tasks.discard("learn")
        self._asked_epsilon = solution.epsilon
        self.set_epsilon(solution.epsilon)
        self.preview(solution)

    def set_epsilon(self, epsilon: float) -> None:
        settings = replace(self.workspace.document.learn_settings, epsilon=epsilon)
        self.workspace.do(set_learning(f"Set epsilon to {epsilon:g}", settings, merge="epsilon"))

    def _on_change(self) -> None:
        workspace = self.workspace
        if (
            "learn" in workspace.tasks.active
            and self._running
            and self._running[1] != workspace.present.learning_basis(self._running[0])
        ):
            workspace.tasks.discard("learn")
            workspace.told.emit("Learning stopped, because what it started from has changed.")
        epsilon = workspace.document.learn_settings.epsilon
        if self.solution and epsilon != self._asked_epsilon:
            self._follow.start()
        else:
            self._follow.stop()
