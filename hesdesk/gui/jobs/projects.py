"""New, open, save and recover."""

import logging
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QSettings, QStandardPaths, QTimer, Signal
from PySide6.QtWidgets import QWidget

from hesdesk.gui.widgets import dialogs
from hesdesk.gui.workspace import Workspace
from hesdesk.project.document import Document
from hesdesk.project.recovery import LATEST, Recovery
from hesdesk.project.storage import SUFFIX, open_project, save_project

PROJECTS = f"HES Desk projects (*{SUFFIX})"
AUTOSAVE_MILLISECONDS = 1000
RECENT = 8


def state_folder() -> Path:
    """Where the log and unsaved work are kept."""
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation))


def recent_files() -> list[Path]:
    stored = QSettings().value("recent") or []
    return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]


def _lock_for(folder: Path) -> QLockFile:
    """Held for as long as a window lives. Qt treats it as stale once its process is gone."""
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)
    return lock


class ProjectJobs(QObject):
    changed = Signal()

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self.window, self.workspace = window, workspace
        self.path: Path | None = None
        self._saved: Document | None = workspace.document
        self._copied: Document | None = None
        self._recovery = Recovery(state_folder() / "recovery" / uuid.uuid4().hex)
        self._lock = _lock_for(self._recovery.folder)
        self._autosave = QTimer(self, singleShot=True, interval=AUTOSAVE_MILLISECONDS)
        self._autosave.timeout.connect(self._copy_unsaved_work)
        workspace.changed.connect(self._on_change)

    @property
    def modified(self) -> bool:
        return self.workspace.document is not self._saved

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "Untitled"

    def if_saved(self, proceed: Callable[[], object]) -> None:
        """Go on at once if nothing would be lost, and otherwise as the user decides."""
        if not self.modified:
            proceed()
            return
        answers = {"&Save": lambda: self.save(then=proceed), "&Discard": proceed}
        dialogs.ask(self.window, "Unsaved changes", f"Save the changes to {self.name}?", answers)

    def new(self, document: Document, then: Callable[[], object] = lambda: None) -> None:
        def adopt() -> None:
            self._adopt(document, None)
            then()

        self.if_saved(adopt)

    def choose_and_open(self) -> None:
        if path := dialogs.file_to_open(self.window, "Open a project", PROJECTS):
            self.open(path)

    def open(self, path: Path) -> None:
        def read() -> None:
            before = self.workspace.document

            def done(document: Document) -> None:
                if self.workspace.document is before:
                    self._adopt(document, path)
                else:  # Edited while the file was being read.
                    self.if_saved(lambda: self._adopt(document, path))

            self.workspace.tasks.start(
                "open", f"Opening {path.name}", lambda progress: open_project(path), done
            )

        self.if_saved(read)

    def save(self, choose: bool = False, then: Callable[[], object] | None = None) -> None:
        path, document, tasks = self.path, self.workspace.document, self.workspace.tasks
        if "save" in tasks.active:  # Two at once could land in the wrong order.
            QTimer.singleShot(50, self, lambda: self.save(choose, then))
            return
        if choose or path is None:
            path = dialogs.file_to_save(self.window, "Save the project", self.name + SUFFIX, PROJECTS)
        if path is None:
            return
        history = self.workspace.history

        def done(_: None) -> None:
            if self.workspace.history is history:
                self._mark(document, path)
            self.workspace.told.emit(
                f"Saved {path}" + (". The preview is not part of it." if self.workspace.preview else "")
            )
            if then:
                self.if_saved(then)

        tasks.start(
            "save",
            f"Saving {path.name}",
            lambda progress: save_project(path, document),
            done,
            cancellable=False,
        )

    def offer_recovery(self) -> bool:
        """Offer the newest work that a window left behind, if there is any."""
        found = sorted(
            self._recovery.folder.parent.glob(f"*/{LATEST}"), key=lambda file: -file.stat().st_mtime
        )
        for file in found:
            if (lock := _lock_for(file.parent)).tryLock(0):
                self._ask_to_recover(Recovery(file.parent), lock, time.localtime(file.stat().st_mtime))
                return True
        return False

    def close(self) -> None:
        """After the workers have ended, and the user has saved or discarded."""
        self._autosave.stop()
        self._recovery.clear()
        self._lock.unlock()

    def _ask_to_recover(self, orphan: Recovery, lock: QLockFile, when: time.struct_time) -> None:
        def done(result: tuple[Document, Path | None]) -> None:
            def adopt() -> None:
                self._adopt(*result, saved=False)
                # The orphan becomes this window's own copy, so the work is never without one.
                self.close()
                self._recovery, self._lock = orphan, lock
                self._on_change()

            self.if_saved(adopt)

        answers = {
            "&Recover": lambda: self.workspace.tasks.start(
                "open", "Recovering", lambda progress: orphan.read(), done
            ),
            "&Delete It": orphan.clear,
        }
        text = f"HES Desk did not close properly, and has unsaved work from {time.strftime('%d %B, %H:%M', when)}."
        dialogs.ask(self.window, "Recover unsaved work", text, answers, decline="&Later")

    def _adopt(self, document: Document, path: Path | None, saved: bool = True) -> None:
        self.workspace.open(document)
        self._mark(document if saved else None, path)

    def _mark(self, saved: Document | None, path: Path | None) -> None:
        self._saved, self.path = saved, path and path.resolve()
        if self.path:
            QSettings().setValue(
                "recent", [str(file) for file in dict.fromkeys([self.path, *recent_files()])][:RECENT]
            )
        self._on_change()

    def _on_change(self) -> None:
        self.changed.emit()
        if not self._autosave.isActive():
            self._autosave.start()

    def _copy_unsaved_work(self) -> None:
        tasks, path, recovery = self.workspace.tasks, self.path, self._recovery
        document = self.workspace.document if self.modified else None
        if document is self._copied:
            return
        if "autosave" in tasks.active:
            self._autosave.start()
            return

        def work(progress: object) -> None:
            if document is None:
                recovery.clear()
                return
            recovery.folder.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            recovery.write(document, path)

        def failed(error: Exception) -> None:
            logging.getLogger("hesdesk").warning("Autosave failed: %s", error)
            self.workspace.told.emit(f"Autosave failed, so save your work yourself. {error}")

        tasks.start(
            "autosave",
            "",
            work,
            lambda _: setattr(self, "_copied", document),
            failed=failed,
            cancellable=False,
        )
