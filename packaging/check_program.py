"""Check a built or installed `hesdesk` from outside the checkout: check_program.py [PROGRAM]

The default is the bundle in dist/. It runs with an empty PATH, so with no Python and no solver, and
with a new home folder whose name has a space and accents. The window check needs Xvfb and xdotool.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


class Checker:
    def __init__(self, program: Path, home: Path) -> None:
        self.program, self.home = program, home
        (home / "empty").mkdir(parents=True)
        kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP") if name in os.environ}
        self.environment = {**kept, "PATH": str(home / "empty"), "LANG": "C.UTF-8"}
        self.environment |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(home))
        shutil.copy(ROOT / "resources" / "simulated_hes.csv", home)

    def run(self, line: str) -> None:
        result = subprocess.run(
            [str(self.program), *line.split()],
            cwd=self.home,
            env=self.environment,
            capture_output=True,
            text=True,
        )
        require(result.returncode == 0, f"hesdesk {line}", result.stderr)

    def commands(self) -> None:
        self.run("fit simulated_hes.csv --outcome safety --method adaptive --out effects.csv")
        shutil.copy(self.home / "effects.csv", self.home / "أثر.csv")
        study = "simulated_hes.csv --effects effects.csv --epsilon 0.1"
        for scope, optimal in (("top", True), ("shared", False)):
            self.run(f"learn {study} --scope {scope} --steps 100000 --excel --out {scope}")
            summary = json.loads((self.home / scope / "summary.json").read_text(encoding="utf-8"))
            require(
                summary["gain"] > 0 and summary["risk"] <= 0.1 and summary["optimal"] is optimal,
                f"scope {scope} gains within epsilon",
            )
        for size in ("small", "moderate"):
            self.run(f"learn {study} --size {size} --out {size}")
        self.run(
            "pilot plan simulated_hes.csv --outcome safety --method adaptive --tables top --worth 0.05 --out plan.json"
        )
        old = (self.home / "simulated_hes.csv").read_text(encoding="utf-8")
        (self.home / "later.csv").write_text(old.replace("SIM-", "NEW-"), encoding="utf-8")
        self.run("pilot assign plan.json later.csv --out arms.csv")
        self.run("pilot review plan.json later.csv --out review.json")
        self.run("pilot review plan.json later.csv --out result.pdf")
        self.run("pilot protocol plan.json --list 20 --out protocol.pdf")
        self.run("learn simulated_hes.csv --outcome safety --epsilon 0 --out none --save piloted.hesdesk")
        self.run("pilot add piloted.hesdesk later.csv --plan plan.json --adopt --out piloted.hesdesk")
        self.run("check top/security_score.csv")
        for suffix in ("dmn", "xlsx", "dxi"):
            self.run(f"export --tables top --out tables.{suffix}")
        self.run(f"report {study} --tables top --out report.pdf --out report.html")
        self.run(
            "learn simulated_hes.csv --outcome safety --method adaptive --epsilon 0.1 --out own --save a.hesdesk"
        )
        self.run("export a.hesdesk --out study.xlsx")
        self.run("check study.xlsx")
        self.run("simulate --scenario overlap --rows 30 --replications 2 --out simulation")
        lines = (self.home / "simulated_hes.csv").read_text(encoding="utf-8").splitlines()
        (self.home / "few.csv").write_text("\n".join(lines[:80]), encoding="utf-8")
        self.run("fit few.csv --outcome safety --method bcf --out forests.csv")

    def readers(self) -> None:
        """The same rows in each format, and a report on names that need shaping."""
        samples = shutil.copytree(ROOT / "packaging" / "samples", self.home / "samples")
        for path in sorted(samples.glob("rows.*")):
            options = "--encoding cp1258" * (path.suffix == ".txt")
            self.run(f"score samples/{path.name} --system samples/system.json {options} --out scores.csv")
            scores = (self.home / "scores.csv").read_text(encoding="utf-8").split()[1:]
            require(scores == ["Đà,high", "Vinh,low"], f"{path.name} is read rightly", str(scores))
        self.run("report simulated_hes.csv --effects أثر.csv --tables top --out arabic.pdf")

    def window(self) -> None:
        """By keys alone: the example, a fit, GLPK, the search, and an export after each."""
        with display() as name:
            environment = {**self.environment, "DISPLAY": name}

            def xdotool(*words: str) -> str:
                return subprocess.run(
                    ["xdotool", *words],
                    env={"DISPLAY": name, "PATH": os.environ["PATH"], "LANG": "C.UTF-8"},
                    capture_output=True,
                    text=True,
                ).stdout

            def focus(title: str) -> None:
                wait_for(
                    lambda: bool(xdotool("search", "--onlyvisible", "--name", title)),
                    f"a window titled {title}",
                )
                xdotool("search", "--onlyvisible", "--name", title, "windowfocus", "--sync")
                time.sleep(0.5)

            def press(keys: str, seconds: float) -> None:
                focus("HES Desk")
                xdotool("key", "--delay", "150", *keys.split())
                time.sleep(seconds)

            def cells(table: bytes) -> bytes:
                return table.partition(b"\n")[2]  # The window heads its files with the inputs' names.

            def export(table: str) -> bytes:
                (folder := self.home.parent / table).mkdir()
                press("ctrl+e", 0)
                focus("^Export$")
                xdotool("key", "Return")
                focus("Export the tables")
                xdotool("type", str(folder))
                xdotool("key", "Return")
                wait_for((folder / f"{table}.csv").is_file, f"the window exports {table}")
                return cells((folder / f"{table}.csv").read_bytes())

            app = subprocess.Popen([str(self.program)], cwd=self.home, env=environment)
            try:
                press("ctrl+n", 0)
                focus("^New$")
                xdotool("key", "--delay", "150", "End", "Return")
                time.sleep(3)
                press("F6", 15)
                sizes = [
                    cells((self.home / size / "security_score.csv").read_bytes())
                    for size in ("small", "moderate", "top")
                ]
                require(export("security_score") in sizes, "the window and the command learn the same table")
                press("Escape alt+c Down F6", 40)
                moved = export("three_way") != cells((self.home / "top" / "three_way.csv").read_bytes())
                require(moved and app.poll() is None, "the window's search changes the shared table")
            finally:
                app.kill()
                app.wait()


@contextlib.contextmanager
def display() -> Iterator[str]:
    require(all(map(shutil.which, ("Xvfb", "xdotool"))), "Xvfb and xdotool are installed")
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as server:
        assert server.stdout is not None
        try:
            yield ":" + server.stdout.readline().strip()
        finally:
            server.terminate()


def wait_for(test: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 60
    while not test():
        if time.monotonic() > deadline:
            require(False, what)
        time.sleep(0.2)


def require(passed: bool, what: str, detail: str = "") -> None:
    if not passed:
        sys.exit(f"FAILED: {what}\n{detail}")
    print(f"ok: {what}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        checker = Checker(
            Path(sys.argv[1] if sys.argv[1:] else ROOT / "dist" / "hesdesk" / "hesdesk").absolute(),
            Path(scratch) / "Bến Tre",
        )
        checker.commands()
        checker.readers()
        if sys.platform == "linux":
            checker.window()
        else:
            print("The window is checked on Linux only.")
