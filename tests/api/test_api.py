import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hesdesk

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
        json.loads((tmp_path / "summary.json").read_text())["gain"]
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
