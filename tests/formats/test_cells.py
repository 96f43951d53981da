"""A stored cell keeps its type, its range and its label."""

import json
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings

import hesdesk
from hesdesk.data import values
from hesdesk.errors import HesDeskError
from hesdesk.formats.sheets import limits
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet
from hesdesk.formats.system_file import write_system
from tests.builders import MATRIX, seeds

# Each number format, and whether it shows a percentage.
FORMATS = {
    "General": False,
    "0.00": False,
    "#,##0.000": False,
    "0.0_%": False,
    '0" %"': False,
    "0\\%": False,
    "#,##0_);[Red](#,##0)": False,
    "0.0%": True,
    "0%;[Red]-0%": True,
}


def write_xlsx(path, rows, formats, merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for line, number_format in enumerate(formats, 2):
        book.active.cell(line, 3).number_format = number_format
    for first, last in merges:
        book.active.merge_cells(f"B{first + 1}:B{last + 1}")
    book.save(path)


def write_xls(path, rows, formats, merges):
    sheet = (book := xlwt.Workbook()).add_sheet("Data", cell_overwrite_ok=True)
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            sheet.write(
                line, at, value, xlwt.easyxf(num_format_str=formats[line - 1] if at == 2 else "General")
            )
    for first, last in merges:
        sheet.write_merge(first, last, 1, 1, rows[first][1])
    book.save(path)


def write_ods(path, rows, formats, merges):
    def wrapped(attributes, shown):
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    def cell(line, at, value):
        if at == 1 and any(first < line <= last for first, last in merges):
            return "<table:covered-table-cell/>"
        span = "".join(
            f' table:number-rows-spanned="{last - first + 1}"'
            for first, last in merges
            if (line, at) == (first, 1)
        )
        if isinstance(value, str):
            return wrapped(f'office:value-type="string"{span}', escape(value))
        kind = "percentage" if at == 2 and FORMATS[formats[line - 1]] else "float"
        return wrapped(f'office:value-type="{kind}" office:value="{value!r}"', "9")

    body = "".join(
        f"<table:table-row>{''.join(cell(line, *pair) for pair in enumerate(row))}</table:table-row>"
        for line, row in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:body {spaces}><table:table table:name="D">{body}</table:table></office:body>',
        )


@settings(max_examples=12)
@given(seeds)
def test_one_frame_reads_the_same_from_every_format(tmp_path_factory, seed):
    random, folder, mark = (
        np.random.default_rng(seed),
        tmp_path_factory.mktemp("f"),
        [None, ".", ","][seed % 3],
    )
    runs = random.integers(1, 4, 5)
    codes = np.repeat(random.integers(3, size=5), runs)
    merges = [(int(end - run + 1), int(end)) for end, run in zip(runs.cumsum(), runs, strict=True) if run > 1]
    numbers = (random.normal(0, 200, len(codes)) * 1000).round() / 1000
    frame = pd.DataFrame(
        {
            "id": [f"r{n}" for n in range(len(codes))],
            "grade": np.take(["low", "mid", "high"], codes),
            "x": numbers,
        }
    )
    formats = random.choice(list(FORMATS), len(codes)).tolist()
    # As a formula leaves them: a hundredth where it is shown as a percentage, and off in the 17th digit.
    stored = [
        float(np.nextafter(n / (100 if FORMATS[f] else 1), 0)) for n, f in zip(numbers, formats, strict=True)
    ]
    rows = [list(frame), *frame.assign(x=stored).to_numpy().tolist()]
    for suffix, write in (("xlsx", write_xlsx), ("xls", write_xls), ("ods", write_ods)):
        write(folder / f"a.{suffix}", rows, formats, merges)
    frame.to_csv(folder / "a.csv", index=False, sep=";" if mark == "," else ",", decimal=mark or ".")
    coded, labels = frame.assign(grade=codes + 1), {"grade": {1: "low", 2: "mid", 3: "high"}}
    pyreadstat.write_sav(coded, folder / "a.sav", variable_value_labels=labels)
    pyreadstat.write_dta(coded, folder / "a.dta", variable_value_labels=labels)
    if arro3 := parquet_library():
        core, io = arro3
        kinds = {"id": core.DataType.string(), "grade": core.DataType.binary(), "x": core.DataType.float64()}
        typed = frame.assign(grade=frame.grade.str.encode("utf-8"))
        io.write_parquet(
            core.Table.from_pydict({name: core.Array(typed[name].tolist(), kinds[name]) for name in kinds}),
            folder / "a.parquet",
        )
    for path in folder.iterdir():
        sheet = read_sheet(path, ReadOptions(decimal=mark))
        assert sheet.columns["grade"].values.tolist() == frame.grade.tolist(), path.name
        assert values.numbers(sheet, "x").tolist() == numbers.tolist(), path.name


def parquet_library():
    try:
        from arro3 import core, io
    except ImportError:  # As under Wine 8.
        return None
    return core, io


def test_a_workbooks_text_follows_the_decimal_mark_and_its_numbers_do_not(tmp_path):
    rows = [["id", "g", "x"], ["a", "p", 1.234], ["b", "p", "1.234"], ["c", "p", "(1,5)"], ["d", "p", "(18)"]]
    write_xlsx(path := tmp_path / "a.xlsx", rows, [], [])
    assert values.numbers(read_sheet(path, ReadOptions(decimal=",")), "x").tolist() == [
        1.234,
        1234,
        -1.5,
        -18,
    ]
    write_xlsx(path, [rows[0], ["a", "p", 1.5], ["b", "p", "2,500"]], [], [])
    assert "2,500 is stored as text, and was read as 2500" in read_sheet(path).notices[0]


@pytest.fixture
def cells(shared):
    return shared / "cases" / "cells"


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("decimal_comma.xlsx", ["--decimal", ","], {"a": "wait"}),
        ("merged_data.xlsx", [], {"b": "see", "c": "see"}),
        ("pad_percent.xlsx", [], dict.fromkeys("abc", "see")),
        ("float_edge.xlsx", ["--system", "special.json"], {"a": "accept"}),
    ],
)
def test_the_shared_workbooks_score_rightly(run, cells, tmp_path, monkeypatch, name, options, right):
    monkeypatch.chdir(cells)
    run("score", name, "--system", "sys.json", *options, "--out", tmp_path / "o.csv")
    assert right.items() <= pd.read_csv(tmp_path / "o.csv", index_col=0).iloc[:, -1].to_dict().items()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("error_cell.ods", "'#DIV/0!' is not a number"),
        ("one_label_off.sav", "is labelled"),
        ("one_label_off.dta", "is labelled"),
        ("uncached.xlsx", "row 2, column 'pulse': the formula was never calculated"),
        ("xlsxwriter_formulas.xlsx", "row 2, column 'pulse': the formula was never calculated"),
    ],
)
def test_the_shared_files_with_no_sure_value_are_refused(run, cells, tmp_path, name, said):
    assert (
        said
        in run("score", cells / name, "--system", cells / "sys.json", "--out", tmp_path / "o.csv", code=2).err
    )


def test_the_other_shared_files_are_read_as_meant(cells):
    assert "pain" in read_sheet(cells / "carriage_return.xlsx").columns
    assert "high" in read_sheet(cells / "string_value.ods").columns["pain"].texts
    assert np.isnan(values.outcomes(read_sheet(cells / "error_outcome.ods"), "y")).sum() == 15
    assert set(np.bincount(read_sheet(cells / "merged_groups.xlsx").columns["area"].codes)) == {40}


def test_the_shared_parquet_file_of_bytes_is_read_as_text(cells):
    pytest.importorskip("arro3.io", reason="arro3 does not load here, as under Wine 8", exc_type=ImportError)
    assert "low" in read_sheet(cells / "binary.parquet").columns["pain"].texts


def test_a_labelled_outcome_needs_its_meaning(run, cells, tmp_path):
    common = (
        "learn",
        cells / "yes_no_unsure.sav",
        "--system",
        cells / "sys.json",
        "--outcome",
        "recovered",
        "--decision",
        "given",
    )
    common += ("--epsilon", 0.1, "--out", tmp_path)
    assert "1 Yes, 2 No, 3 Not sure. Say what they mean" in run(*common, code=2).err
    values_of = []
    for answer in (("--missing", "recovered=Not sure"), ("--by-codes",)):
        run(*common, *answer)
        values_of.append(json.loads((tmp_path / "summary.json").read_text("utf-8"))["value"])
    assert 0 < values_of[0] < 1 < values_of[1]


def test_a_project_that_read_labels_by_their_codes_opens_with_its_figures_and_a_warning(
    tmp_path, monkeypatch
):
    frame = pd.DataFrame({"a": [1, 2, 3] * 20, "b": [1, 2] * 30, "y": [1, 2, 3, 1, 1] * 12})
    labels = {"a": {1: "good", 2: "middling", 3: "poor"}, "y": {1: "Yes", 2: "No", 3: "Not sure"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    write_system(tmp_path / "s.json", MATRIX)
    with monkeypatch.context() as older:
        older.setattr(values, "contradicted_label", lambda *given: None)
        older.setattr(values, "unexplained_labels", lambda *given: [])
        study = hesdesk.fit(hesdesk.load(tmp_path / "a.sav"), "y", system=tmp_path / "s.json")
        hesdesk.save_project(study, tmp_path / "a.hesdesk")
    project = hesdesk.open_project(tmp_path / "a.hesdesk")
    assert (
        project.study.effects.equals(study.effects) and hesdesk.learn(project.study, 0.1).summary["value"] > 1
    )
    assert sum("by its codes, and passes over its labels" in notice for notice in project.notices) == 2


def test_quoted_notes_count_as_one_value(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 30_000)
    note = '"seen on Monday, Tuesday, Friday\nno change, no pain, no fever\nsee again, soon\nsigned"'
    (tmp_path / "a.csv").write_text("id,a,note\n" + "".join(f"r{n},low,{note}\n" for n in range(20_000)))
    assert len(read_sheet(tmp_path / "a.csv")) == 20_000
    (tmp_path / "a.csv").write_text("id,a,note\n" + "".join(f'r{n},low,"{"," * 2100}"\n' for n in range(600)))
    assert len(read_sheet(tmp_path / "a.csv")) == 600


@pytest.mark.parametrize("places", [False, True])
def test_a_workbook_of_too_many_values_is_refused_before_it_is_parsed(tmp_path, monkeypatch, places):
    def row(line):
        return "<row>" + ("<c" + f' r="A{line}"' * places + "><v>1</v></c>") * 100 + "</row>"

    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", "".join(map(row, range(1, 8001))))
    monkeypatch.setattr(limits, "MOST_VALUES", 780_000)
    with pytest.raises(HesDeskError, match="past the limits"):
        read_sheet(tmp_path / "a.xlsx")
