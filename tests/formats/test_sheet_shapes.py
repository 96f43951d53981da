"""Sheets as analysts keep them: totals, units, notes, two header rows, percentages, and other programs' formats."""

import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given

from hesdesk.errors import HesDeskError
from hesdesk.formats.results import sheet_rows
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet
from hesdesk.formats.sheets.text_rows import EncodingError
from hesdesk.formats.xml_files import read_xml
from tests.builders import seeds

HEADER, BODY = (
    ["site", "cover", "staff"],
    [["p", "80", "3"], ["q", "60", "9"], ["r", "40", "5"], ["s", "20", "4"]],
)


def read(tmp_path, rows, suffix=".csv", **options):
    path = tmp_path / f"data{suffix}"
    if suffix == ".csv":
        path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(text) if text.isdigit() else text or None for text in row])
        book.save(path)
    return read_sheet(path, **options)


def table(sheet):
    return [list(row) for row in sheet_rows(sheet)]


SHAPES = {
    "total": ([HEADER, *BODY, ["Total", "50", "21"]], [6]),
    "total on top": ([HEADER, ["All sites", "200", "21"], *BODY], [2]),
    "stale total": ([HEADER, *BODY, ["TOTAL:", "7", "19"]], [6]),
    "unlabelled total": ([HEADER, *BODY, ["", "200", "21"]], [6]),
    "total and average": ([HEADER, *BODY, ["Итого", "200", "21"], ["Average", "50", "5.25"]], [6, 7]),
    "subtotals": (
        [
            HEADER,
            *BODY[:2],
            ["North total", "140", "12"],
            *BODY[2:],
            ["Subtotal", "60", "9"],
            ["Grand Total", "200", "21"],
        ],
        [4, 7, 8],
    ),
    "units": ([HEADER, ["", "%", "people"], *BODY], [2]),
    "units in brackets": ([HEADER, ["(name)", "(%)", "(FTE)"], *BODY], [2]),
    "dashes for units": ([HEADER, ["", "-", "-"], *BODY], [2]),
    "footnotes": ([HEADER, *BODY, [""], ["Figures as of May"], ["Source: survey"]], [7, 8]),
    "notes above": ([["Survey", "", ""], ["Compiled by", "", "field team"], HEADER, *BODY], []),
    "two header rows": ([["site", "Ratings", ""], ["", "cover", "staff"], *BODY], []),
    "merged header, repeated": ([["site", "Ratings", "Ratings"], ["", "cover", "staff"], *BODY], []),
    "groups above the header": ([["", "Ratings", ""], HEADER, *BODY], []),
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("shape", SHAPES)
def test_only_the_data_is_read_and_the_rest_is_listed(tmp_path, shape, suffix):
    rows, lines = SHAPES[shape]
    sheet = read(tmp_path, rows, suffix)
    assert table(sheet) == [HEADER, *BODY] and [entry.line for entry in sheet.left_out] == lines
    assert bool(sheet.notices) != bool(lines)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, BODY[0], ["Total Energies", "75", "2"], *BODY[1:], ["Mean Creek", "50", "5"]],
        [
            ["case", "damage", "y"],
            *([f"c{n}", ("Total", "Partial", "Minor")[n % 3], str(n % 2)] for n in range(10)),
        ],
        [
            ["case", "grade", "y"],
            ["a", "good", "1"],
            ["b", "poor", "0"],
            ["c", "good", "1"],
            ["d", "average", "1"],
        ],
        [HEADER, ["p", "NA", ""], *BODY[1:]],
        [["id", "a", "b"], ["p", "A", "B"], *([f"r{n}", "3", "4"] for n in range(5))],
    ],
)
def test_data_that_only_resembles_a_total_or_units_stays(tmp_path, rows):
    sheet = read(tmp_path, rows)
    assert table(sheet) == rows and not sheet.notices


def test_a_total_that_does_not_add_up_among_the_rows_is_kept_and_named(tmp_path):
    sheet = read(tmp_path, [HEADER, *BODY[:2], ["Total", "1", "1"], *BODY[2:]])
    assert len(sheet) == 5 and "'Total' in row 4" in sheet.notices[0]


def test_repeated_names_take_their_group_and_expected_names_find_a_header_under_full_notes(tmp_path):
    rows = [
        ["site", "2023", "", "2024", ""],
        ["", "a", "b", "a", "b"],
        *([f"r{n}", "x", "y", "z", "w"] for n in range(3)),
    ]
    assert list(read(tmp_path, rows).columns) == ["site", "2023 a", "2023 b", "2024 a", "2024 b"]
    rows = [["Compiled", "by", "us"], HEADER, *BODY]
    assert table(read(tmp_path, rows, expected=["cover", "staff"])) == [HEADER, *BODY]


@given(seeds)
def test_a_plain_sheet_loses_no_row(tmp_path, seed):
    random = np.random.default_rng(seed)
    pools = (
        ["0", "1"],
        ["1", "2", "3", ""],
        ["low", "average", "high"],
        ["2.5", "-1", "NA", "10"],
        list("ABCN"),
    )
    chosen = [pools[at] for at in random.integers(len(pools), size=random.integers(2, 6))]
    rows = [[f"r{n}", *(str(random.choice(pool)) for pool in chosen)] for n in range(random.integers(1, 12))]
    rows.insert(0, ["id", *(f"x{at}" for at in range(len(chosen)))])
    assert table(read(tmp_path, rows)) == rows


SHOWN = [["id", "cover", "staff"], ["007", "95%", "12"], ["012", "7.25%", ""]]


def write_xlsx(path):
    book = openpyxl.Workbook()
    for row in (SHOWN[0], [7, 0.95, 12], [12, 0.0725]):
        book.active.append(row)
    for line in "23":
        book.active["A" + line].number_format, book.active["B" + line].number_format = "000", "0%"
    book.active["C2"].number_format = '0"%"'
    book.save(path)


def write_xls(path):
    book = xlwt.Workbook()
    sheet, styles = (
        book.add_sheet("Data"),
        [xlwt.easyxf(num_format_str=text) for text in ("000", "0%", "General")],
    )
    for line, row in enumerate((SHOWN[0], [7, 0.95, 12], [12, 0.0725])):
        for at, value in enumerate(row):
            sheet.write(line, at, value, styles[at])
    book.save(str(path))


def write_ods(path):
    def cell(kind, value, shown):
        text = f"<text:p>{shown}</text:p>"
        return (
            f'<table:table-cell office:value-type="{kind}" office:value="{value}">{text}</table:table-cell>'
        )

    rows = [
        "".join(cell("string", "", name) for name in SHOWN[0]),
        cell("float", 7, "007") + cell("percentage", 0.95, "95%") + cell("float", 12, "12.0"),
        cell("float", 12, "012")
        + cell("percentage", 0.0725, "7%")
        + '<table:table-cell table:number-columns-repeated="16000"/>',
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    filler = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:body {spaces}><table:table table:name="Data">{body}{filler}</table:table></office:body>',
        )


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_every_kind_of_workbook_is_read_as_shown_with_all_its_digits(tmp_path, write):
    write(path := tmp_path / "misnamed.csv")
    assert table(read_sheet(path)) == SHOWN


@pytest.mark.parametrize("part", ["xl/styles.xml", "docProps/", "xl/theme/"])
def test_a_workbook_opens_without_an_optional_part(tmp_path, part):
    write_xlsx(tmp_path / "whole.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive,
    ):
        for name in whole.namelist():
            if not name.startswith(part):
                archive.writestr(name, whole.read(name))
    assert read_sheet(tmp_path / "a.xlsx").columns["staff"].texts == ("12", "")


def write_typed(path):
    ids, sizes = [10100100.0, 10100101.0], [3.1, np.nan]
    if path.suffix == ".parquet":
        why = "arro3 does not load here, as under Wine 8, which lacks bcryptprimitives.dll"
        write_parquet = pytest.importorskip("arro3.io", reason=why, exc_type=ImportError).write_parquet
        from arro3.core import Array, DataType, Table

        columns = {"id": Array(ids, DataType.float32()), "size": Array([3.1, None], DataType.float32())}
        write_parquet(Table.from_pydict({**columns, "name": Array(["Huế", None], DataType.string())}), path)
    elif path.suffix == ".sav":
        pyreadstat.write_sav(pd.DataFrame({"id": ids, "size": sizes, "name": ["Huế", ""]}), path)
    else:
        frame = pd.DataFrame({"id": np.float32(ids), "size": np.float32(sizes), "name": ["Huế", ""]})
        frame.to_stata(path, write_index=False, version=118)


@pytest.mark.parametrize("suffix", [".dta", ".sav", ".parquet"])
def test_typed_files_keep_whole_ids_whole(tmp_path, suffix):
    write_typed(path := tmp_path / f"a{suffix}")
    assert table(read_sheet(path)) == [
        ["id", "size", "name"],
        ["10100100", "3.1", "Huế"],
        ["10100101", "", ""],
    ]


@pytest.mark.parametrize("suffix", [".dta", ".sav", ".parquet", ".xls", ".ods"])
def test_a_file_cut_short_is_called_damaged(tmp_path, suffix):
    {".xls": write_xls, ".ods": write_ods}.get(suffix, write_typed)(path := tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(HesDeskError, match=r"is damaged, or is not an? [^()]*$"):
        read_sheet(path)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7", "a PDF"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"<!DOCTYPE html><table>", "a web page"),
        (b'[ {"id": 1} ]', "JSON"),
        (bytes(12) + b"\xc2\xea\x81\x60", "a SAS data set"),
        ("xl/workbook.bin", "a binary Excel workbook"),
        ("word/document.xml", "a Word document"),
        ("data.csv", "a zip archive"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, named):
    if isinstance(content, bytes):
        (tmp_path / "a.xlsx").write_bytes(content)
    else:
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
            archive.writestr(content, "")
    with pytest.raises(HesDeskError, match=f"a.xlsx is .*{named}.*, which is not read"):
        read_sheet(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Köln,Málaga,Besançon,São Tomé", "cp1252"),
        ("Москва,Новосибирск,хорошо,плохо", "cp1251"),
        ("東京都,大阪府,ひらがなの,カタカナ", "cp932"),
    ],
)
def test_a_code_page_is_guessed_but_never_used_unasked(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(f"a,b,c,d\n{text}\n".encode(encoding))
    with pytest.raises(EncodingError) as caught:
        read_sheet(tmp_path / "a.csv")
    assert caught.value.guess == encoding
    assert table(read_sheet(tmp_path / "a.csv", ReadOptions(encoding)))[1] == text.split(",")


def test_a_small_file_asks_for_little_memory(tmp_path):
    read(tmp_path, [HEADER, *BODY])
    tracemalloc.start()
    read_sheet(tmp_path / "data.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


def test_files_past_a_limit_are_refused_by_counting_and_not_by_parsing(tmp_path):
    """None of them would parse, so only a count can name the limit."""
    (tmp_path / "a.csv").write_bytes(b"\xff,b\r" + b"1,2\r" * 1_000_200)
    (tmp_path / "wide.csv").write_bytes(b"\xff" + (b"1;" * 1_500 + b"\n") * 34_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<row><c><v>1</v></c></row>" * 1_000_200)
    for name in ("a.csv", "wide.csv", "a.xlsx"):
        with pytest.raises(HesDeskError, match="past the limits of 1,000,000 rows"):
            read_sheet(tmp_path / name)
    (tmp_path / "a.dxi").write_bytes(b"&" + b"<a/>" * 2_000_001)
    with pytest.raises(HesDeskError, match="2,000,000 elements"):
        read_xml(tmp_path / "a.dxi")
