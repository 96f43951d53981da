"""Check the DMN export in dmn-js, feelin and Drools. Run it with .venv's Python; it needs npm and Chromium.

The engines are installed into build/dmn, where a picture of each diagram is left too.
"""

import contextlib
import http.client
import json
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from check_program import ROOT, require, wait_for

WORK = ROOT / "build" / "dmn"
Ask = Callable[[str, str, str], Any]


def main() -> None:
    sys.path.insert(0, str(ROOT))
    from dmn import cases

    from hesdesk.formats.dmn.names import feel_names
    from hesdesk.formats.dmn.writing import ENGINES, write_dmn

    npm, browser = (
        shutil.which("npm"),
        next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None),
    )
    require(bool(npm and browser), "npm and Chromium are installed")
    shutil.copytree(Path(__file__).with_name("dmn"), WORK, dirs_exist_ok=True)
    subprocess.run([str(npm), "install", "--silent", "--ignore-scripts"], cwd=WORK, check=True)
    jobs: list[dict[str, Any]] = []
    for number, system in enumerate(cases.systems()):
        (data, grades), rows = feel_names(system), list(cases.rows_for(system))
        given = [dict(zip(data.values(), row, strict=True)) for row in rows]
        ours = [
            {grades[name]: grade for name, grade in cases.our_grades(system, row).items()} for row in rows
        ]
        for engine in ENGINES:
            write_dmn(path := WORK / f"{number}_{engine}.dmn", system, system.tables, engine)
            job = {"title": f"{system.name} ({engine})", "file": str(path), "engine": engine}
            jobs.append({**job, "rows": given, "ours": ours, "tables": len(grades)})
    (WORK / "cases.json").write_text(json.dumps(jobs), encoding="utf-8")
    printed = subprocess.check_output(["node", "engines.mjs", "cases.json", str(browser)], cwd=WORK)
    for job, found in zip(jobs, json.loads(printed), strict=True):
        opened = found["tables"] == job["tables"] and not found["warnings"]
        require(opened, f"{job['title']}: dmn-js opens the diagram and every table", str(found["warnings"]))
        compare(job, found["decided"], "feelin")
    with drools() as ask:
        for job in jobs:
            check_in_drools(job, ask)


def compare(job: dict[str, Any], decided: list[dict[str, Any]], engine: str) -> None:
    wrong = [
        f"{row}: {name} is {theirs.get(name)!r}, not {grade!r}"
        for row, ours, theirs in zip(job["rows"], job["ours"], decided, strict=True)
        for name, grade in ours.items()
        if theirs.get(name) != grade
    ]
    require(
        not wrong, f"{job['title']}: {engine} gives our grades for {len(decided)} rows", "\n".join(wrong[:5])
    )


def check_in_drools(job: dict[str, Any], ask: Ask) -> None:
    xml = Path(job["file"]).read_text(encoding="utf-8")
    # Its analysis of tables also remarks on the values that we leave without a rule on purpose.
    said = [
        found["message"]
        for found in ask("/jitdmn/validate", "application/xml", xml)
        if found["severity"] == "ERROR" or not found["messageType"].startswith("DECISION_TABLE")
    ]
    if job["engine"] == "standard":
        require(not said, f"{job['title']}: Drools' validator passes it", "\n".join(said[:5]))
    else:
        require(
            any("output name" in line for line in said),
            f"{job['title']}: Drools objects to the outputs' names",
        )
        return
    decided = [
        ask("/jitdmn", "application/json", json.dumps({"model": xml, "context": row})) for row in job["rows"]
    ]
    compare(job, decided, "Drools")


@contextlib.contextmanager
def drools() -> Iterator[Ask]:
    """KIE's own build of Drools as a program, listening on this computer alone."""
    program = next((WORK / "node_modules/@kie-tools/jitexecutor-native/dist" / sys.platform).iterdir())
    program.chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        host, port = spare.getsockname()

    def ask(route: str, kind: str, body: str) -> Any:
        with contextlib.closing(http.client.HTTPConnection(host, port, timeout=120)) as connection:
            connection.request("POST", route, body.encode(), {"Content-Type": f"{kind}; charset=utf-8"})
            return json.load(connection.getresponse())

    def listening() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((host, port)) == 0

    command = [str(program), f"-Dquarkus.http.host={host}", f"-Dquarkus.http.port={port}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(listening, "Drools starts")
            yield ask
        finally:
            server.kill()


if __name__ == "__main__":
    main()
