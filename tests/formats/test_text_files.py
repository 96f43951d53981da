import csv

import pytest

from hesdesk.data import values
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_csv
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet

CLEAN = "id,name,score,size\n007,Bến Tre,2.5,1200\nNA,Huế,4,35\n"


def sheet_of(tmp_path, content, **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sheet(path, ReadOptions(**options))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Survey of 1969, final\n\n" + CLEAN,
        "Survey,,,\n,,,\n" + CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("ế", "e\u0302\u0301"),
        CLEAN.replace("score", " SCORE ") + "\x1a",
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, content):
    sheet = sheet_of(tmp_path, content)
    assert len(sheet.columns) == 4
    assert sheet.columns["id"].texts == ("007", "NA")
    assert sheet.columns["name"].texts == ("Bến Tre", "Huế")
    assert values.numbers(sheet, sheet.require("score")).tolist() == [2.5, 4]
    assert values.numbers(sheet, "size").tolist() == [1200, 35]


def test_a_code_page_is_asked_for_and_then_read(tmp_path):
    content = "id,name\n1,Hue\n2,Bê\u0301n Tre\n".encode("cp1258")
    with pytest.raises(HesDeskError, match=r"data.csv, row 3: .*Choose the encoding") as caught:
        sheet_of(tmp_path, content)
    assert caught.value.option.startswith("--encoding")
    assert sheet_of(tmp_path, content, encoding="cp1258").columns["name"][1] == "Bến Tre"


def test_a_mark_that_could_be_either_is_asked_about(tmp_path):
    content = "id;size\na;1.200\nb;35\n"
    with pytest.raises(HesDeskError, match=r"row 2, column 'size': '1.200' could be a decimal"):
        values.numbers(sheet_of(tmp_path, content), "size")
    assert values.numbers(sheet_of(tmp_path, content, decimal=","), "size")[0] == 1200


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no rows"),
        ("id,a,b\n", "a header but no rows"),
        ("id,a,b\n1,2,3\n2,3\n", "row 3: it has 2 values"),
        ("id,a,b\n1,2,3\n2,3,4,5\n", "row 3: it has 4 values"),
        ('id,a,b\n1,2,"3\n2,3,4\n3,4,5\n4,5,6\n', "row 2: .*never closed"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_broken_file_is_refused_with_the_row(tmp_path, content, message):
    with pytest.raises(HesDeskError, match=f"data.csv.*{message}"):
        sheet_of(tmp_path, content)


def test_text_that_looks_like_a_formula_stays_text_and_reads_back(tmp_path):
    texts = ["=1+1", "+cmd", "@x", "-2+3", "'=already", "-1.5", "plain"]
    write_csv(path := tmp_path / "out.csv", [["id", "n"], *([text, 1] for text in texts)])
    written = [row[0] for row in csv.reader(path.open())][1:]
    assert written == ["'=1+1", "'+cmd", "'@x", "'-2+3", "''=already", "-1.5", "plain"]
    assert list(read_sheet(path).columns["id"].texts) == texts
