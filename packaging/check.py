"""Set up .venv, then run the linters, the type checker and the tests. Arguments go to pytest."""

import os
import subprocess
import sys

import environment
import qt_libraries


def main() -> int:
    python = environment.ensure("dev")
    qt_libraries.ensure()
    # The tests start hundreds of processes, and each would otherwise compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    checks: dict[str, list[object]] = {
        "ruff check": [python, "-m", "ruff", "check", "."],
        "ruff format": [python, "-m", "ruff", "format", "--check", "."],
        "mypy": [python, "-m", "mypy"],
        "import-linter": [python.with_name("lint-imports")],
        "pytest": [python, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", *sys.argv[1:]],
    }
    failed = []
    for name, command in checks.items():
        print(f"== {name}", flush=True)
        if subprocess.call([str(part) for part in command], cwd=environment.ROOT) != 0:
            failed.append(name)
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
