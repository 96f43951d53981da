"""The village study: its curve against an earlier commit, and searches of 10 s and 120 s with limits."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import common

from hesdesk.optimize.learn import learn
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.study.limits import Limits, ShareLimit, bounds_for
from hesdesk.tables.constraints import Constraints

CURVE = """
import hesdesk, sys, time
study = hesdesk.from_effects(*map(hesdesk.load, sys.argv[1:]))
hesdesk.learn(study, 0.1)
start = time.perf_counter()
hesdesk.curve(study)
print(time.perf_counter() - start)
"""


def curve_times(records, peer):
    files = [str(records / name) for name in ("villages_1969.csv", "effects_safety.csv")]
    with tempfile.TemporaryDirectory() as folder:
        codes = common.ROOT, common.checked_out(peer, Path(folder) / "peer")
        rounds = [
            [
                float(
                    subprocess.check_output(
                        [sys.executable, "-c", CURVE, *files],
                        cwd=folder,
                        env={**os.environ, "PYTHONPATH": str(code)},
                    )
                )
                for code in codes
            ]
            for _ in range(3)
        ]
    return map(statistics.median, zip(*rounds, strict=True))


def main():
    arguments = common.parser(__doc__)
    arguments.add_argument("--peer", default="fbfeb2a", help="the commit to compare with")
    options = arguments.parse_args()
    common.start_table()
    ours, theirs = curve_times(options.records, options.peer)
    common.report(
        "21-point curve", f"{ours:.2f} s, {ours / theirs:.2f} × {options.peer}", "0.5 ×", ours <= theirs / 2
    )
    study, limits = (
        common.reference_study(options.records),
        Limits((ShareLimit(("E",), 0.1),), within="corps"),
    )
    problem = study.problem(study.system.tables, Constraints(), bounds=bounds_for(study, limits))
    seconds, top = common.timed(lambda: learn(problem, LearnSettings(0.1)))
    common.report(
        "`top` with four groups and at most 10% E",
        f"{top.gain:.6f} in {seconds:.1f} s",
        "proved",
        top.optimal,
    )
    *short, long = (
        learn(problem, LearnSettings(0.1, "shared", seconds=limit, seed=seed)).gain
        for seed, limit in enumerate((10, 10, 10, 120))
    )
    shares = ", ".join(f"{gain / long:.1%}" for gain in short)
    common.report(
        "`shared`: three searches of 10 s",
        f"{shares} of {long:.6f} in 120 s",
        "98%",
        min(short) >= 0.98 * long,
    )


if __name__ == "__main__":
    main()
