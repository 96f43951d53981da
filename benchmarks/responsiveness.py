"""How long the window's event loop stalls during long work, against the same window at rest."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import common

SCRATCH = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = SCRATCH.name  # Empty, so that the first search has to compile.


def main():
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    from hesdesk.data.outcome import OutcomeChoice
    from hesdesk.project.study_edits import set_model
    from hesdesk.study.fitting import FitSettings

    study = common.reference_study(common.parser(__doc__).parse_args().records)
    document = replace(
        common.document_of(study), fit_settings=FitSettings("safety"), outcomes={"safety": OutcomeChoice()}
    )
    _, window = common.open_window(document)
    tasks, learn_jobs = window.workspace.tasks, window.jobs.learning

    def longest_stall(start, until):
        loop, ticks = QEventLoop(), [time.perf_counter()]
        timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(
            lambda: (ticks.append(time.perf_counter()), until(ticks[-1] - ticks[0]) and loop.quit())
        )
        timer.start()
        start()
        loop.exec()
        timer.stop()
        return 1000 * max(later - earlier for earlier, later in itertools.pairwise(ticks))

    def refit(method):
        window.workspace.do(set_model(FitSettings("safety", method=method), None))
        window.jobs.fits.fit()

    def idle(seconds):
        return not tasks.active

    common.start_table()
    common.report(
        "Longest stall at rest", f"{longest_stall(lambda: None, lambda seconds: seconds > 3):.0f} ms"
    )
    for scope, what in (
        ("shared", "first search, compiling included"),
        ("shared", "`shared` search"),
        ("each", "`each` search"),
    ):
        learn_jobs.change("Scope", scope=scope, seconds=8.0)
        stall = longest_stall(learn_jobs.learn, idle)
        common.report(f"Longest stall, {what}", f"{stall:.0f} ms", "100 ms", stall < 100)
    delays = []
    for seconds in (0.5, 2, 5, 7):
        longest_stall(learn_jobs.learn, lambda elapsed, seconds=seconds: elapsed > seconds)
        delays.append(common.timed(lambda: longest_stall(window.task_bar.cancel_task, idle))[0])
    common.report("From Stop to the result, worst of 4", f"{max(delays):.2f} s", "1 s", max(delays) < 1)
    common.report("Longest stall, first fit", f"{longest_stall(lambda: refit('adaptive'), idle):.0f} ms")
    learn_jobs.change("Scope", scope="top")
    longest_stall(learn_jobs.learn, idle)
    exports = window.jobs.exports
    for suffix, export in ((".pdf", exports.report), (".xlsx", partial(exports.system, ".xlsx"))):
        with mock.patch(
            "hesdesk.gui.widgets.dialogs.file_to_save", return_value=Path(SCRATCH.name) / f"study{suffix}"
        ):
            seconds, stall = common.timed(partial(longest_stall, export, idle))
        common.report(
            f"Longest stall, export to {suffix} in {seconds:.1f} s", f"{stall:.0f} ms", "250 ms", stall < 250
        )
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        for what, changes, start in (
            ("adaptive fit", {}, lambda: refit("adaptive")),
            ("`ep` fit and its cross-check", {}, lambda: refit("ep")),
            ("curve", {"scope": "top"}, learn_jobs.draw),
            ("`shared` search", {"scope": "shared"}, learn_jobs.learn),
            ("`each` search", {"scope": "each"}, learn_jobs.learn),
        ):
            learn_jobs.change("Scope", **changes)
            stall = longest_stall(start, idle)
            common.report(f"Beside two busy processes: {what}", f"{stall:.0f} ms", "250 ms", stall < 250)
    finally:
        for process in busy:
            process.kill()
    tasks.shut_down()


if __name__ == "__main__":
    main()
