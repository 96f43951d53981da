"""The `hesdesk` command: the window, or one of the commands."""

import gc
import sys
from collections.abc import Sequence
from pathlib import Path

from hesdesk import children


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments and arguments[0] == children.FLAG:
        children.run_child(*arguments[1:])
        return 0
    if (request := window_request(arguments)) is not None:
        gc.disable()  # The window collects on its own timer, and imports are quicker without.
        from hesdesk.gui.shell.app import run

        return run(*request)
    from hesdesk.cli.main import main as run_command

    return run_command(arguments)


def window_request(arguments: Sequence[str]) -> tuple[Path | None, Path | None] | None:
    """The file and the system to open, or None if the arguments are for a command."""
    rest, system = list(arguments), None
    if "--system" in rest[:-1]:
        at = rest.index("--system")
        system = Path(rest[at + 1])
        del rest[at : at + 2]
    if not rest:
        return None, system
    # A bare word is a command, even a misspelt one.
    if len(rest) == 1 and not rest[0].startswith("-") and (Path(rest[0]).suffix or Path(rest[0]).is_file()):
        return Path(rest[0]), system
    return None


if __name__ == "__main__":
    sys.exit(main())
