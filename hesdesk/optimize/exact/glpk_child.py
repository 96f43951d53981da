"""The process that runs GLPK: one JSON request per line in, one JSON answer per line out.

GLPK holds the interpreter lock, is not thread-safe and aborts on error, so it gets its own process.
Pyomo's GLPK interface needs the program glpsol, so this reads Pyomo's LP file instead.
This file imports nothing from the package, to start quickly.
"""

import json
import os
import signal
import tempfile
import time
from pathlib import Path
from typing import Any

import swiglpk as glpk


def milliseconds_until(deadline: float) -> int:
    """The time left, as the 32-bit number that GLPK takes, which holds 24 days."""
    return int(min(max(1000 * (deadline - time.monotonic()), 1), 2**31 - 2))


def relax(problem: Any, deadline: float) -> str:
    """Solve the LP relaxation, which branch and bound starts from, and return its status."""
    options = glpk.glp_smcp()
    glpk.glp_init_smcp(options)
    options.meth = glpk.GLP_DUALP
    options.tm_lim = milliseconds_until(deadline)
    if glpk.glp_simplex(problem, options) == glpk.GLP_ETMLIM:
        return "timeout"
    statuses = {glpk.GLP_OPT: "optimal", glpk.GLP_NOFEAS: "infeasible"}
    return statuses.get(glpk.glp_get_status(problem), "failed")


def solve(request: dict[str, Any]) -> dict[str, Any]:
    problem = glpk.glp_create_prob()
    try:
        with tempfile.TemporaryDirectory() as folder:
            # GLPK cannot open every Unicode path on Windows, but it can open a plain relative one.
            home = Path(folder).parent
            os.chdir(folder)
            Path("model.lp").write_text(request["lp"], encoding="ascii")
            unreadable = glpk.glp_read_lp(problem, None, "model.lp")
            os.chdir(home)
        if unreadable:
            return {"status": "failed"}
        # Presolve stays off: it rescales rows by geometric means, which undoes the program's own scaling.
        deadline = time.monotonic() + request["seconds"]
        if (status := relax(problem, deadline)) != "optimal":
            return {"status": status}
        options = glpk.glp_iocp()
        glpk.glp_init_iocp(options)
        options.br_tech = glpk.GLP_BR_DTH if request["plain"] else glpk.GLP_BR_PCH
        options.tol_obj = 1e-12
        # Above the simplex method's own 1e-7, or GLPK aborts on a branch that moves nothing.
        options.tol_int = 5e-7
        options.tm_lim = milliseconds_until(deadline)
        code = glpk.glp_intopt(problem, options)
        status = glpk.glp_mip_status(problem)
        if status == glpk.GLP_NOFEAS:
            return {"status": "infeasible"}
        if status not in (glpk.GLP_OPT, glpk.GLP_FEAS):
            return {"status": "timeout" if code == glpk.GLP_ETMLIM else "failed"}
        columns = range(1, glpk.glp_get_num_cols(problem) + 1)
        ones = [glpk.glp_get_col_name(problem, j) for j in columns if glpk.glp_mip_col_val(problem, j) > 0.5]
        return {"status": "optimal" if status == glpk.GLP_OPT else "feasible", "ones": ones}
    finally:
        glpk.glp_delete_prob(problem)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl+C ends.
    glpk.glp_term_out(glpk.GLP_OFF)
    # By descriptor, because a windowed program has no sys.stdin or sys.stdout.
    with os.fdopen(0, encoding="ascii") as requests, os.fdopen(1, "w", encoding="ascii") as answers:
        for line in requests:
            answers.write(json.dumps(solve(json.loads(line))) + "\n")
            answers.flush()
