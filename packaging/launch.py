"""The bundle's entry point."""

import multiprocessing
import os
import sys

if __name__ == "__main__":
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # A windowed program on Windows has no streams, and Pyomo needs them.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()

    from hesdesk.__main__ import main

    sys.exit(main())
