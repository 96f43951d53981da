"""Start HES Desk from a checkout. The first run sets up .venv. Arguments pass through to the commands."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def main() -> int:
    sys.path.insert(0, str(ROOT / "packaging"))
    import environment
    import qt_libraries

    python = environment.ensure("app")
    from hesdesk.__main__ import window_request

    if window_request(sys.argv[1:]) is not None:
        qt_libraries.ensure()
    command = [str(python), "-P", "-m", "hesdesk", *sys.argv[1:]]
    os.environ["PYTHONPATH"] = str(ROOT)
    if os.name == "posix":
        os.execv(python, command)  # So that signals reach the app itself.
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
