"""Describe what a release promises: its commands, flags, API, output files and fields, and default numbers.

`python -m tests.released > tests/fixtures/released_COMMIT.json` records a release. Run it on that release.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import typing
from functools import cache
from pathlib import Path

import pandas as pd

import hesdesk
from hesdesk.__main__ import main
from hesdesk.cli.main import build_parser
from hesdesk.paths import resource

RUNS = {
    "score": "--out scores.csv",
    "fit": "MODEL --excluded excluded.csv --out effects.csv",
    "learn": "MODEL --epsilon 0.1 --also years_as_customer --out learned",
    "curve": "MODEL --epsilons 0,0.1 --plots plots --out curve.csv",
    "assess": "MODEL --out assess.csv",
    "importance": "MODEL --out importance",
    "sensitivity": "MODEL --length-scales 2 --variances 4 --out sensitivity",
    "extrapolation": "MODEL --out extrapolation",
}


parser = cache(build_parser)


def usage(*command):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        parser().parse_args([*command, "--help"])
    return printed.getvalue()


def flags():
    """Each command's flags as its help shows them, with their defaults and whether they may be repeated."""
    found = {}
    for command in re.findall(r"^    ([a-z][a-z-]+)(?:  |$)", usage(), re.MULTILINE):
        if command == "pilot":  # Its steps have their own flags, and are not released yet.
            continue
        text = " ".join(usage(command).partition("\n\n")[0].split())
        shown = re.findall(r"(\[|\| )?(--[a-z-]+)(?: (\{.*?\}|\[?[A-Z][^ ]*))?", text)
        samples = {
            flag: [value[1:-1].split(",")[0] if "{" in value else "1"] * bool(value)
            for _, flag, value in shown
        }
        least = [part for optional, flag, _ in shown if not optional for part in (flag, *samples[flag])]
        least += ["x"] * bool(re.search(r" (DATA|TABLE_FILE|FILE)$", text) and command != "export")

        def parsed(*more, start=(command, *least)):
            return vars(parser().parse_args([*start, *more]))

        plain, found[command] = parsed(), {}
        for optional, flag, value in shown:
            given = parsed(flag, *(["."] if flag == "--decimal" else samples[flag]))
            changed = [name for name in plain if plain[name] != given[name]]
            found[command][flag] = {
                "optional": bool(optional),
                "takes a value": bool(value),
                "choices": dict.fromkeys(value[1:-1].split(",") if "{" in value else (), True),
                "default": [str(plain[name]).replace("WindowsPath", "PosixPath") for name in changed],
                "repeats": any(isinstance(given[name], list) for name in changed),
            }
    return found


def signatures():
    found = {}
    for name in hesdesk.__all__:
        item = getattr(hesdesk, name)
        parameters = inspect.signature(item).parameters.values() if inspect.isfunction(item) else ()
        found[name] = {
            part.name: f"{'keyword' if part.kind >= part.KEYWORD_ONLY else position}, default {part.default!r}"
            for position, part in enumerate(parameters)
        }
        for part in parameters:
            for keywords in typing.get_args(part.annotation) if part.kind == part.VAR_KEYWORD else ():
                found[name] |= dict.fromkeys(keywords.__annotations__, "keyword, optional")
    return found


def without_sentences(summary):
    """Sentences may be reworded and checks added, so only each check's name and result are promised."""
    checks = {check["name"]: {**check, "text": "a sentence"} for check in summary["checks"]}
    kept = {**summary, "verdict_text": "a sentence", "checks": checks, "hesdesk_version": "any"}
    return json.loads(json.dumps({name: kept[name] for name in summary if name != "notices"}))


def outputs(folder):
    """On the first 200 rows of the credit example. A CSV file's columns come with their positions."""
    system, data = resource("credit.json"), hesdesk.load(resource("simulated_credit.csv"))[:200]
    data.to_csv(folder / "data.csv", index=False)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        for command, options in RUNS.items():
            options = options.replace("MODEL", "--outcome profit --decision limit_granted").split()
            assert main([command, "data.csv", "--system", str(system), *options]) == 0
    files = {
        path.relative_to(folder).as_posix(): positions(pd.read_csv(path)) if path.suffix == ".csv" else {}
        for path in sorted(folder.rglob("*.*"))
    }
    study = hesdesk.fit(data, "profit", system=system, decision="limit_granted")
    learned = hesdesk.learn(study, 0.1)
    summary = json.loads((folder / "learned" / "summary.json").read_text(encoding="utf-8"))
    adaptive = {
        name: hesdesk.fit(data, "profit", system=system, method="adaptive", **options)
        for name, options in (("recorded grade", {"decision": "limit_granted"}), ("table's grade", {}))
    }
    return {
        "files": files,
        "summary": without_sentences(summary),
        "Study": {name: type(part).__name__ for name, part in vars(study).items() if name[0] != "_"},
        "Study.effects": positions(study.effects),
        "Study.statistics": study.statistics,
        "Learned.summary": without_sentences(learned.summary),
        "check": without_sentences(hesdesk.check(study, 0.1, tables=learned.tables)),
        **{
            f"adaptive, {name}": {
                "mean benefit": found.effects.filter(like="benefit").mean().tolist(),
                "mean risk": found.effects.filter(like="risk").mean().tolist(),
                "statistics": dict.fromkeys(found.statistics, True),
            }
            for name, found in adaptive.items()
        },
        "Learned.tables": {name: table.output.tolist() for name, table in learned.tables.items()},
        "curve": positions(hesdesk.curve(study, [0.1])),
        "score": positions(hesdesk.score(data, system=system)),
    }


def positions(frame):
    return {name: position for position, name in enumerate(frame.columns)}


def promises(folder):
    return {"flags": flags(), "api": signatures(), "outputs": outputs(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = [
            f"{json.dumps(f'{part}: {name}')}: {json.dumps(entry)}"
            for part, entries in promises(Path(scratch)).items()
            for name, entry in entries.items()
        ]
    print("{\n" + ",\n".join(lines) + "\n}")
