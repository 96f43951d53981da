"""One project through the window, the commands and the API."""

import json
import shutil

import pandas as pd
import pytest

import hesdesk
from hesdesk.formats.sheets.reading import read_sheet
from hesdesk.formats.table_files import write_tables
from hesdesk.project.storage import save_project
from hesdesk.project.study_edits import document_with_data
from hesdesk.project.table_edits import give_own_table, set_locks
from hesdesk.tables.constraints import Lock
from tests.builders import B, C


@pytest.fixture
def project(hes, small_csv, tmp_path):
    """Not fitted yet, and with something for each job to remark on."""
    frame = pd.read_csv(small_csv, dtype=str)[:120]
    frame.loc[0, "rd_cadre"] = frame.loc[1, "safety"] = None
    frame.to_csv(tmp_path / "data.csv", index=False)
    document = document_with_data(hes, read_sheet(tmp_path / "data.csv"))
    for edit in (
        give_own_table("security_score"),
        set_locks("Lock", "security_score", {(C, C, C): Lock(B, B)}),
    ):
        document = edit.apply(document)
    save_project(tmp_path / "a.hesdesk", document)
    write_tables(tmp_path / "window", hes, {"military": hes.tables["three_way"]})
    for name in ("command", "api"):
        shutil.copytree(tmp_path / "window", tmp_path / name)
    return tmp_path / "a.hesdesk"


@pytest.mark.usefixtures("short_curves")
def test_every_job_gives_the_same_results_and_notices_in_all_three(user, run, project, tmp_path):
    user.will_choose(project)
    for keys in ("Ctrl+O", "F5", "F6"):
        user.press(keys)
        user.review()
        user.wait()
    user.choose_size("full")
    user.press("Ctrl+5")
    user.pick(user.window.tabs.checks.summary.placebo, "population")
    user.wait()
    for entry, place in (("Tables", "window"), ("Curve", "window.csv"), ("Benefit", "window_effects.csv")):
        user.will_choose(tmp_path / place)
        user.export(entry)
        user.wait()
        if entry == "Tables":
            user.menu("View", "Notices")
            in_window = {line for part in user.answer("OK").split("\n\n") for line in part.splitlines()[1:]}

    printed = [
        run("fit", project, "--excel", "--out", tmp_path / "command_effects.csv"),
        run(
            "learn",
            project,
            "--epsilon",
            0.1,
            "--placebo",
            "population",
            "--excel",
            "--out",
            tmp_path / "command",
        ),
        run(
            "curve",
            project,
            "--epsilons",
            "0,0.1,0.2",
            "--placebo",
            "population",
            "--excel",
            "--out",
            tmp_path / "command.csv",
        ),
    ]
    progress_and_figures = (
        "Used ",
        "Read ",
        "Outcome ",
        "Worst R-hat",
        "Leave-one-out",
        "Where ",
        "Everywhere",
        "And ",
        "Wrote ",
    )
    lines = {line for found in printed for line in found.err.splitlines() if "% " not in line[:5]}
    in_commands = {line for line in lines if not line.startswith(progress_and_figures)}

    with pytest.warns(hesdesk.HesDeskWarning) as caught:
        study = hesdesk.open_project(project).study
        learned, curve = (
            hesdesk.learn(study, 0.1, placebo="population"),
            hesdesk.curve(study, [0, 0.1, 0.2], placebo="population"),
        )
        hesdesk.export(learned, tmp_path / "api", excel=True)
        checked = hesdesk.check(study, tables=learned.tables, placebo="population")

    assert in_commands == {str(found.message) for found in caught}
    # The window has several proposals, and says which grades are scarce in each one's verdict.
    (scarce,) = in_commands - in_window
    assert in_window < in_commands and scarce in user.workspace.shown.review.verdict.notes
    for start in (
        "data.csv: 1 empty score",
        "Set aside 1 row",
        "Scope top has no tables",
        "military.csv is from",
    ):
        assert any(notice.startswith(start) for notice in in_window), start
    for name in ("two_way.csv", "three_way.csv", "security_score.csv"):
        assert (
            len(
                {
                    (tmp_path / place / name).read_bytes().partition(b"\n")[2]
                    for place in ("window", "command", "api")
                }
            )
            == 1
        )
    assert (
        (tmp_path / "window" / "security_score.csv")
        .read_text("utf-8-sig")
        .startswith("military,political,socio")
    )
    for frame, ending in ((curve, ".csv"), (study.effects, "_effects.csv")):
        assert (tmp_path / f"window{ending}").read_bytes() == (tmp_path / f"command{ending}").read_bytes()
        assert "\ufeff" + frame.to_csv(index=False, lineterminator="\n") == (
            tmp_path / f"command{ending}"
        ).read_text("utf-8")
    summary = json.loads((tmp_path / "command" / "summary.json").read_text(encoding="utf-8"))
    assert summary == json.loads((tmp_path / "api" / "summary.json").read_text(encoding="utf-8"))
    assert (
        summary["verdict_text"] == str(user.workspace.shown.review.verdict)
        and summary["verdict"] == checked["verdict"]
    )
    assert (
        summary["checks"]
        == checked["checks"]
        == [check.record for check in user.workspace.shown.review.checks]
    )
