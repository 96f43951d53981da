"""Text in other scripts. These tests use only Matplotlib's own font, and one that they make."""

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from pypdf import PdfReader

from hesdesk.formats.drawing.charts import chart_png, write_results
from hesdesk.formats.drawing.fonts import BASE, Fonts, fonts_for
from hesdesk.report.blocks import Grid, Report, Rows, Text
from hesdesk.report.pdf_text import Style, Typesetter
from hesdesk.report.writing import write_report
from hesdesk.study.chart import Chart, Series
from hesdesk.tables.scale import Scale
from hesdesk.tables.table import Table
from hesdesk.wording import Verbatim, directed

CHART = Chart("安全", "x", "y", (Series("line", "line", [0, 1], [0, 1]),))


@pytest.fixture
def installed(monkeypatch):
    """The computer's font files, of which there are none to begin with."""
    own = [entry for entry in font_manager.fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    files = []
    return files


def font_of_triangles(path, letters):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((1000, 0)), pen.lineTo((500, 800)), pen.closePath()
    builder.setupGlyphOrder([".notdef", "triangle"])
    builder.setupCharacterMap({ord(letter): "triangle" for letter in letters})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "triangle": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "triangle": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    builder.setupOS2(), builder.setupPost(), builder.save(path)
    return str(path)


def drawn(text):
    return np.array(Typesetter(Fonts())._outline(text, False)[0])


def as_given(letters):
    """Unicode's override sets these from left to right, whatever they are."""
    return drawn("\u202d" + letters)


def test_arabic_joins_and_runs_leftward():
    # Unicode's presentation forms of the same word: the last letter's final form comes first.
    assert drawn("كتب") == pytest.approx(as_given("\ufe90\ufe98\ufedb"), abs=0.1)


def test_our_own_sentence_keeps_its_order_around_hebrew_names():
    assert drawn(directed("אב → גד")) == pytest.approx(as_given("בא → דג"), abs=0.1)
    assert drawn(directed(Verbatim("אב, גד"))) == pytest.approx(as_given("דג ,בא"), abs=0.1)


def test_letters_that_no_font_has_are_named_in_a_notice_and_on_the_first_page(installed, tmp_path):
    report = Report("Plain", [Text("The outcome is 安全 or शिक्षा.")], [CHART])
    (notice,) = write_report(tmp_path / "r.pdf", report)
    assert all(word in notice for word in ("Chinese", "Devanagari", "安全", "HTML"))
    page = PdfReader(tmp_path / "r.pdf").pages[0].get_contents().get_data()
    assert "No font on this computer".encode("utf-16-be").hex().encode() in page
    (notice,) = write_report(tmp_path / "r.html", report)
    assert "only in the plots" in notice and "Devanagari" not in notice
    assert "安全" in write_results(tmp_path / "plots", {"chart": CHART}, {})[0]


def test_a_font_installed_since_the_last_run_is_used(installed, tmp_path):
    installed.append(font_of_triangles(tmp_path / "new.ttf", "安全"))
    (tmp_path / "broken.ttf").write_bytes(b"no font")
    installed.append(str(tmp_path / "broken.ttf"))
    assert (fonts := fonts_for(["Huế 安全"])) == Fonts((BASE, "Triangles"))
    assert Typesetter(fonts).width("安全安", bold=True) == pytest.approx(3)
    assert chart_png(CHART, fonts) != chart_png(CHART, Fonts())
    assert write_report(tmp_path / "r.pdf", Report("安全", [], [CHART])) == []


@pytest.mark.parametrize("text", ["安全" * 40, "كتب " * 40, "ب" * 90])
def test_wrapping_keeps_every_letter_within_the_width(installed, tmp_path, text):
    installed.append(font_of_triangles(tmp_path / "new.ttf", "安全"))
    setter = Typesetter(fonts_for([text]))
    paragraph = setter.paragraph(text, Style(10))
    paragraph.wrap(100, 1000)
    assert "".join(paragraph.lines) == text and len(paragraph.lines) > 2
    assert max(setter.width(line.strip(), False) for line in paragraph.lines) <= 10.01


@pytest.mark.parametrize(
    ("count", "label"), [(60, "g"), (7, "a very long name of a grade, " * 4), (12, "كتب ")]
)
def test_outsized_text_and_tables_still_fit_their_pages(tmp_path, count, label):
    scale = Scale(tuple(f"{label}{code}" for code in range(count)))
    before, after = (Table((scale, scale), scale, np.full((count, count), code)) for code in (0, 1))
    long = label * (3000 // len(label))
    blocks = [Text(long, alarming=True), Rows([("Cell", "Note"), ("x", Verbatim(long))])]
    narrow = Rows([list("abcdefgh"), [long] * 8])
    grid = Grid("Grid", after, ("a", "b"), [()], before)
    write_report(tmp_path / "r.pdf", Report("Title", blocks * 3, [Text("Detail"), *blocks, narrow, grid]))
    pages = [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages]
    assert "Detail" in pages[1] and "Before" in pages[-1] and "After" in pages[-1]
