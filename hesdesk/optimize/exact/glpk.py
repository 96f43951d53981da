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
    """A running GLPK process.

    Use as a context manager. Leaving it ends the process, whatever it is doing.
    """

    def __init__(self) -> None:
        self._process = self._start()
        self._waiter = ThreadPoolExecutor(1, "glpk")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.kill()
        self._waiter.shutdown()
        self._end()

    def solve(self, lp: str, seconds: float, poll: Callable[[], None]) -> dict[str, Any]:
        """Solve an LP file. If GLPK aborts, try once more with its plain way of branching. `poll` may cancel."""
        for plain in (False, True):
            answer = self._waiter.submit(
                self._ask, json.dumps({"lp": lp, "seconds": seconds, "plain": plain})
            )
            poll()
            while not wait([answer], timeout=0.05).done:
                poll()
            if answer.result().startswith("{"):
                return json.loads(answer.result())
            self._end()
            self._process = self._start()
        raise SolverError("The GLPK solver stopped unexpectedly. Try again, or reinstall swiglpk.")

    @staticmethod
    def _start() -> subprocess.Popen[str]:
        return start_child("glpk", stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def _end(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)

    def _ask(self, request: str) -> str:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(request + "\n")
            self._process.stdin.flush()
            return self._process.stdout.readline()
        except OSError:
            return ""
