import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hesdesk
from hesdesk.formats.system_file import write_system
from tests.builders import MATRIX

ROOT = Path(__file__).parents[2]


def test_the_api_gives_what_the_commands_give(run, small_csv, tmp_path):
    run(
        "learn",
        small_csv,
        "--outcome",
        "safety",
        "--epsilon",
        0.1,
        "--lock",
        "three_way:C,C,C",
        "--out",
        tmp_path,
    )
    data = pd.read_csv(small_csv, index_col="region")
    study = hesdesk.fit(data, "safety")
    learned = hesdesk.learn(study, 0.1, locks=["three_way:C,C,C"])
    assert learned.summary["gain"] == pytest.approx(
        json.loads((tmp_path / "summary.json").read_text("utf-8"))["gain"]
    )
    assert (
        learned.tables["security_score"].values.tolist()
        == pd.read_csv(tmp_path / "security_score.csv").values.tolist()
    )
    scores = hesdesk.score(data, tables=learned.tables)
    assert scores.equals(hesdesk.score(data, tables=tmp_path)) and scores.index.equals(data.index)
    assert (scores.security_score != hesdesk.score(data).security_score).sum() == learned.summary[
        "changed_regions"
    ]
    again = hesdesk.from_effects(hesdesk.load(small_csv), study.effects)
    assert hesdesk.curve(again, [0, 0.1], locks=["three_way:C,C,C"]).gain.tolist() == pytest.approx(
        [0, learned.summary["gain"]]
    )


def test_errors_name_the_column_and_missing_values_are_listed(small_csv):
    data = pd.read_csv(small_csv)
    with pytest.raises(hesdesk.HesDeskError, match="column 'education'"):
        hesdesk.score(data.assign(education=9))
    study = hesdesk.fit(data.assign(safety=data.safety.astype("Int64").where(data.index != 4)), "Safety")
    assert study.excluded[["region", "reason"]].values.tolist() == [["SIM-0005", "no outcome"]]


def test_the_documented_example_runs_without_qt():
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    script = example + "\nimport sys; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).returncode == 0


def test_constraints_robust_models_covariates_and_mapped_columns_match_the_commands(run, small_csv, tmp_path):
    frame = hesdesk.load(small_csv).rename(columns={"education": "schools"})
    frame.to_csv(tmp_path / "data.csv", index=False)
    other = hesdesk.fit(
        frame, "civic_society", columns={"education": "schools"}, ids=["province", "region"]
    ).effects
    other.to_csv(tmp_path / "other.csv", index=False)
    options = (
        "--outcome safety --epsilon 0.05 --column education=schools --id province --id region --covariate population "
        "--node socioeconomic --symmetric two_way --max-changed 4 --max-step 1 "
        "--robust-outcome economy --robust-prior 4,4"
    )
    run(
        "learn",
        tmp_path / "data.csv",
        *options.split(),
        "--robust-effects",
        tmp_path / "other.csv",
        "--out",
        tmp_path / "out",
    )
    study = hesdesk.fit(
        frame, "safety", columns={"education": "schools"}, ids=["province", "region"], covariates="population"
    )
    learned = hesdesk.learn(
        study,
        0.05,
        scope="socioeconomic",
        symmetric="two_way",
        max_changed=4,
        max_step=1,
        robust_outcomes=["economy"],
        robust_priors=[(4, 4)],
        robust_effects={"other": other},
    )
    theirs, ours = (
        json.loads((tmp_path / "out" / "summary.json").read_text("utf-8")),
        json.loads(json.dumps(learned.summary)),
    )
    assert ours["settings"].pop("data") != theirs["settings"].pop("data")
    assert ours == theirs and len(ours["settings"]["robust"]) == 3 and ours["changed_cells"] > 0
    with pytest.raises(TypeError, match="max_changes"):
        hesdesk.learn(study, 0.05, max_changes=4)


def test_a_project_saves_and_opens_and_is_not_saved_over_a_newer_one(small_csv, tmp_path):
    path = tmp_path / "a.hesdesk"
    learned = hesdesk.learn(hesdesk.fit(hesdesk.load(small_csv), "safety"), 0.1, locks="three_way:C,C,C")
    hesdesk.save_project(learned, path)
    first, second = hesdesk.open_project(path), hesdesk.open_project(path)
    assert first.tables["security_score"].equals(learned.tables["security_score"]) and len(first.data) == 300
    again = hesdesk.learn(first.study, 0.2)
    assert again.summary["settings"]["locks"] == ["security_score:C,C,C=C"]
    for _ in range(2):
        hesdesk.save_project(again, path)
    with pytest.raises(hesdesk.HesDeskError, match="has changed on disk"):
        hesdesk.save_project(second, path)
    assert hesdesk.check(hesdesk.open_project(path).study)["gain"] == pytest.approx(again.summary["gain"])


def test_a_loaded_frame_keeps_its_files_decimal_mark_beside_numbers_added_later(tmp_path):
    rows = [f"r{number};poor;{('poor', 'good')[number % 2]};{1 + number}.200" for number in range(8)]
    (tmp_path / "data.csv").write_text("\n".join(["id;a;b;cost", *rows]))
    write_system(tmp_path / "system.json", MATRIX)
    frame = hesdesk.load(tmp_path / "data.csv", decimal=",").assign(
        added=[1.125 + number for number in range(8)]
    )
    values = [
        hesdesk.fit(frame, name, system=tmp_path / "system.json").effects.baseline_value.mean()
        for name in ("cost", "added")
    ]
    assert values == pytest.approx([4700, 4.625], rel=0.05)


@pytest.fixture
def matrix_study(tmp_path):
    write_system(tmp_path / "system.json", MATRIX)
    grades = MATRIX.inputs[0].scale.grades
    data = pd.DataFrame([(a, b, y) for a in grades for b in grades for y in (0, 1)], columns=["a", "b", "y"])
    return hesdesk.fit(data, "y", system=tmp_path / "system.json")


def test_export_never_replaces_the_system_or_the_tables_that_were_read(matrix_study, tmp_path):
    hesdesk.export(matrix_study, tmp_path / "tables")
    learned = hesdesk.learn(matrix_study, 0.1, tables=tmp_path / "tables")
    for name in ("system.json", "tables"):
        with pytest.raises(hesdesk.HesDeskError, match="also an input"):
            hesdesk.export(learned, tmp_path / name)
    with pytest.raises(hesdesk.HesDeskError, match="give a folder"):
        hesdesk.export(learned, tmp_path / "tables.docx")


def test_every_copy_that_was_saved_is_guarded(matrix_study, tmp_path):
    hesdesk.save_project(matrix_study, tmp_path / "first.hesdesk")
    project, copy = hesdesk.open_project(tmp_path / "first.hesdesk"), tmp_path / "copy.hesdesk"
    hesdesk.save_project(project, copy)
    hesdesk.save_project(project, copy)
    hesdesk.save_project(hesdesk.open_project(copy), copy)
    with pytest.raises(hesdesk.HesDeskError, match="changed on disk"):
        hesdesk.save_project(project, copy)


def test_edits_to_a_results_tables_are_saved_and_exported(matrix_study, tmp_path):
    learned, path = hesdesk.learn(matrix_study, 0), tmp_path / "edited.hesdesk"
    frame = learned.tables[name := MATRIX.final.name]
    frame.iloc[:, -1] = worst = MATRIX.decisions.grades[0]
    hesdesk.save_project(learned, path)
    hesdesk.export(learned, tmp_path / "out")
    project = hesdesk.open_project(path)
    assert (
        set(project.tables[name].iloc[:, -1])
        == set(pd.read_csv(tmp_path / "out" / f"{name}.csv").iloc[:, -1])
        == {worst}
    )
    assert not (tmp_path / "out" / "summary.json").exists()
    project.data.iloc[0, -1] = "1"
    with pytest.raises(hesdesk.HesDeskError, match="cannot be edited in place"):
        hesdesk.save_project(project, path)


def test_export_never_replaces_the_workbook_that_was_read(matrix_study, tmp_path):
    hesdesk.export(matrix_study, book := tmp_path / "tables.xlsx")
    learned, before = hesdesk.learn(matrix_study, 0.1, tables=book), book.read_bytes()
    with pytest.raises(hesdesk.HesDeskError, match="also an input"):
        hesdesk.export(learned, book)
    assert book.read_bytes() == before
