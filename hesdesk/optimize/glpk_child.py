"""The process that runs GLPK: one JSON request per line in, one JSON answer per line out.

GLPK holds the interpreter lock, is not thread-safe and aborts on error, so it gets its own process.
This file imports nothing from the package, to start quickly.
"""

import json
import os
import signal
import tempfile
from pathlib import Path
from typing import Any

import swiglpk as glpk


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
        glpk.glp_create_index(problem)
        for row, upper in request["bounds"].items():
            glpk.glp_set_row_bnds(problem, glpk.glp_find_row(problem, row), glpk.GLP_UP, 0.0, upper)
        options = glpk.glp_iocp()
        glpk.glp_init_iocp(options)
        options.presolve = glpk.GLP_ON
        options.br_tech = glpk.GLP_BR_PCH
        options.tol_obj = 1e-12
        options.tol_int = 1e-8
        options.tm_lim = int(1000 * request["seconds"])
        code = glpk.glp_intopt(problem, options)
        status = glpk.glp_mip_status(problem)
        if code == glpk.GLP_ENOPFS or status == glpk.GLP_NOFEAS:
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
