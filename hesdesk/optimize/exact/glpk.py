"""The parent's side of the GLPK process."""

import contextlib
import json
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self

from hesdesk.children import start_child
from hesdesk.errors import SolverError


class Glpk:
    """A GLPK process, which starts when it is first needed.

    Use as a context manager. Leaving it ends the process, whatever it is doing.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._waiter = ThreadPoolExecutor(1, "glpk")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._process:
            self._process.kill()
        self._waiter.shutdown()
        self._end()

    def start(self) -> subprocess.Popen[str]:
        """Call it early to have the process ready by the time that the model is."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process = self._process or start_child("glpk", **pipes)
        return self._process

    def solve(self, lp: str, seconds: float, poll: Callable[[], None]) -> dict[str, Any]:
        """Solve an LP file. If GLPK aborts, try once more with its plain way of branching. `poll` may cancel."""
        for plain in (False, True):
            answer = self._waiter.submit(
                _ask, self.start(), json.dumps({"lp": lp, "seconds": seconds, "plain": plain})
            )
            poll()
            while not wait([answer], timeout=0.05).done:
                poll()
            if answer.result().startswith("{"):
                return json.loads(answer.result())
            self._end()
        raise SolverError("The GLPK solver stopped unexpectedly. Try again, or reinstall swiglpk.")

    def _end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with contextlib.suppress(OSError):
                process.__exit__(None, None, None)


def _ask(process: subprocess.Popen[str], request: str) -> str:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request + "\n")
        process.stdin.flush()
        return process.stdout.readline()
    except OSError:
        return ""
