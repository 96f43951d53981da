"""Read a further file of cases in the background, and ask where it differs from the earlier one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from PySide6.QtWidgets import QWidget

from hesdesk.data.later_files import ALIKE, Differences
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.sheets.reading import DETECT, ReadOptions
from hesdesk.gui.dialogs.adding import DifferencesDialog
from hesdesk.gui.dialogs.encoding import asking_for_encoding
from hesdesk.gui.models.workspace import Workspace
from hesdesk.progress import Progress
from hesdesk.project.staleness import Inputs
from hesdesk.tables.system import System
from hesdesk.workflows.opening import read_data

T = TypeVar("T")
MENDED_BY_THE_DIALOG = "--column", "--missing", "--id"


@dataclass(frozen=True)
class LaterFile(Generic[T]):
    """Some `work` on a file that should have the earlier one's `columns`. `done` gets its result."""

    window: QWidget
    workspace: Workspace
    path: Path
    system: System
    columns: Sequence[str]
    work: Callable[[Sheet, Differences], T]
    done: Callable[[T], object]
    label: str
    lane: str = "pilot"
    inputs: Inputs | None = None

    def start(self, source: Sheet | ReadOptions = DETECT, differences: Differences = ALIKE) -> None:
        """Run it on a sheet that was read already, or read the file first."""
        sheets = [source] if isinstance(source, Sheet) else []

        def work(progress: Progress) -> T:
            if isinstance(source, ReadOptions):
                sheets.append(read_data(self.path, self.system, source, progress=progress))
            return self.work(sheets[0], differences)

        def failed(error: Exception) -> None:
            if sheets and isinstance(error, HesDeskError) and error.option.startswith(MENDED_BY_THE_DIALOG):
                again = partial(self.start, sheets[0])
                DifferencesDialog(self.window, error, sheets[0], self.columns, differences, again).open()
            else:
                asking_for_encoding(self.window, self.workspace, self.start)(error)

        self.workspace.inputs.append(self.path)
        self.workspace.tasks.start(self.lane, self.label, work, self.done, failed=failed, inputs=self.inputs)
