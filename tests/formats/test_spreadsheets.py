import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hesdesk.errors import HesDeskError
from hesdesk.formats.sheets import limits
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet
from tests.builders import load


@pytest.mark.parametrize("suffix", ["xlsx", "dta"])
def test_workbooks_and_stata_files_read_like_the_csv(hes, small_csv, tmp_path, suffix):
    frame, path = pd.read_csv(small_csv), tmp_path / f"data.{suffix}"
    if suffix == "xlsx":
        with pd.ExcelWriter(path) as writer:
            pd.DataFrame({"About": ["a cover sheet"]}).to_excel(writer, sheet_name="Cover", index=False)
            frame.to_excel(writer, sheet_name="Data", index=False, startrow=2)
    else:
        frame.astype({item.name: np.float32 for item in hes.inputs}).to_stata(path, write_index=False)
    ours, clean = load(path, hes), load(small_csv, hes)
    assert ours.ids == clean.ids and (ours.scores == clean.scores).all()
    assert ours.sheet.columns["safety"] == clean.sheet.columns["safety"]


def test_stata_labels_are_read_rather_than_their_codes(tmp_path):
    pd.DataFrame({"id": [1, 2], "grade": pd.Categorical(["A", "E"]), "gap": [np.nan, 2.0]}).to_stata(
        tmp_path / "a.dta", write_index=False
    )
    columns = read_sheet(tmp_path / "a.dta").columns
    assert (columns["grade"].texts, columns["gap"].texts) == (("A", "E"), ("", "2"))


def test_a_workbook_keeps_shown_zeros_and_lets_rows_end_early(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "a", "b"], [7, True, 1.5], [12, False]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert [column.texts for column in read_sheet(tmp_path / "a.xlsx").columns.values()] == [
        ("007", "12"),
        ("True", "False"),
        ("1.5", ""),
    ]
    with pytest.raises(HesDeskError, match=r"no worksheet 'Other'. It has Sheet"):
        read_sheet(tmp_path / "a.xlsx", ReadOptions(worksheet="Other"))


@pytest.mark.parametrize(
    ("name", "content"), [("a.xlsx", b"PK\x03\x04 cut short"), ("a.dta", b"<stata_dta>"), ("a.dta", b"")]
)
def test_a_damaged_binary_file_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(HesDeskError, match=f"{name} is damaged"):
        read_sheet(tmp_path / name)


def test_the_limits_are_enforced(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_bytes(b"a,b\n" + b"1,2\n" * 1_000_200)
    with pytest.raises(HesDeskError, match="past the limits of 1,000,000 rows"):
        read_sheet(path)
    path.write_text(("x," * 2001 + "\n") * 2)
    with pytest.raises(HesDeskError, match="2,000 columns"):
        read_sheet(path)
    monkeypatch.setattr(limits, "MOST_VALUES", 10)
    path.write_text("a,b\n" + "1,2\n" * 6)
    with pytest.raises(HesDeskError, match="10 values"):
        read_sheet(path)
    monkeypatch.setattr(limits, "MOST_WORKBOOK_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2_000_000)
    with pytest.raises(HesDeskError, match="unpacks to more than the limit of 1 MB"):
        read_sheet(tmp_path / "a.xlsx")
