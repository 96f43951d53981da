"""A report as PDF."""

import io
import textwrap
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from hesdesk.formats.drawing.charts import chart_png, chart_size
from hesdesk.report.blocks import Block, Grid, Heading, Report, Rows, Text
from hesdesk.report.cells import Painted, grid_caption, grid_slices
from hesdesk.wording import cell_text

MARGIN = 48
WIDTH = A4[0] - 2 * MARGIN - 12
PLAIN, BOLD = "DejaVuSans", "DejaVuSans-Bold"
LONGEST_CELL = 1500  # A table's row cannot break across pages.


@cache
def _register_fonts() -> None:
    """Register Matplotlib's font, since PDF's built-in ones lack Vietnamese, among much else."""
    for name in (PLAIN, BOLD):
        pdfmetrics.registerFont(
            TTFont(name, Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf")
        )


def _paragraph(text: str, size: float = 9, bold: bool = False, **style: Any) -> Any:
    font = BOLD if bold else PLAIN
    return platypus.Paragraph(
        escape(text), ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **style)
    )


def render(report: Report) -> bytes:
    _register_fonts()
    content = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    document = platypus.SimpleDocTemplate(
        content, pagesize=A4, title=report.title, author="HES Desk", **margins
    )

    def number_page(canvas: Any, _: object) -> None:
        canvas.setFont(PLAIN, 8)
        canvas.drawRightString(A4[0] - MARGIN, MARGIN / 2, str(canvas.getPageNumber()))

    story = [_paragraph(report.title, 17, bold=True, spaceAfter=8)]
    for before, block in zip([None, *report.blocks], report.blocks, strict=False):
        story += _block(block)
        if isinstance(block, Text) and (isinstance(before, Heading) or block.text.endswith(":")):
            story[-1].keepWithNext = 1  # It introduces what follows.
    document.build(story, onFirstPage=number_page, onLaterPages=number_page)
    return content.getvalue()


def _block(block: Block) -> list[Any]:
    if isinstance(block, Heading):
        heading = _paragraph(
            block.text, 10 if block.minor else 13, True, spaceBefore=12, spaceAfter=4, keepWithNext=1
        )
        return [platypus.CondPageBreak(210 if block.minor else 260), heading]
    if isinstance(block, Text) and block.alarming:
        box: dict[str, Any] = {
            "backColor": "#fdf0eb",
            "borderColor": "#c62f00",
            "borderWidth": 1,
            "borderPadding": 5,
        }
        return [
            _paragraph(
                block.text, 11 if block.leading else 9, block.leading, spaceBefore=10, spaceAfter=12, **box
            )
        ]
    if isinstance(block, Text):
        return [_paragraph(block.text, 11 if block.leading else 9, block.leading, spaceAfter=5)]
    if isinstance(block, Rows):
        return [_rows(block), platypus.Spacer(1, 8)]
    if isinstance(block, Grid):
        return _grid(block)
    across, down = chart_size(block)
    return [platypus.Image(io.BytesIO(chart_png(block)), WIDTH, WIDTH * down / across), platypus.Spacer(1, 8)]


def _rows(block: Rows) -> Any:
    texts = [[cell_text(value)[:LONGEST_CELL] for value in row] for row in block.rows]
    widths = []
    for heading, *column in zip(*texts, strict=True):
        parts = [*textwrap.wrap(heading, 16), *column] if block.header else [heading, *column]
        widths.append(
            min(330, max((pdfmetrics.stringWidth(text, BOLD, 8) for text in parts), default=0)) + 12
        )
    while sum(widths) > WIDTH:  # The widest column wraps first.
        widths[widths.index(max(widths))] -= 2
    cells = [
        [
            _paragraph(text, 8, block.header and not index, alignment=2 * numeric)
            for text, numeric in zip(row, block.numeric, strict=True)
        ]
        for index, row in enumerate(texts)
    ]
    style = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#cccccc"),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *_padding(2, 5),
    ]
    return platypus.Table(cells, widths, style=style, repeatRows=int(block.header), hAlign="LEFT")


def _padding(vertical: float, horizontal: float) -> list[tuple[Any, ...]]:
    sides = {"TOP": vertical, "BOTTOM": vertical, "LEFT": horizontal, "RIGHT": horizontal}
    return [(f"{side}PADDING", (0, 0), (-1, -1), size) for side, size in sides.items()]


def _grid(grid: Grid) -> list[Any]:
    slices = list(grid_slices(grid))

    def widest(cells: list[Painted]) -> float:
        return max(max(pdfmetrics.stringWidth(cell.text, BOLD, 1) for cell in cells) + 0.15, 1.5)

    heading = widest([row[0] for row in slices[0][1]])
    body, columns = (
        widest([cell for _, rows in slices for row in rows for cell in row[1:]]),
        len(slices[0][1][0]) - 1,
    )
    # In ems. The type shrinks until the slices fit in one band, or down to a size that still reads.
    em = heading + columns * body + 0.4
    size = min(8.0, WIDTH / em, max(5.6, WIDTH / (em * len(slices))))
    per_band = max(1, int(WIDTH / (em * size) + 1e-6))
    drawn = [_slice(title, rows, size, [heading * size, *[body * size] * columns]) for title, rows in slices]
    bands = [
        platypus.Table(
            [band := drawn[first : first + per_band]],
            [em * size] * len(band),
            style=_padding(2, 0),
            hAlign="LEFT",
        )
        for first in range(0, len(drawn), per_band)
    ]
    return [_paragraph(grid_caption(grid), 8, spaceBefore=3, keepWithNext=1), *bands, platypus.Spacer(1, 6)]


def _slice(title: str, rows: list[list[Painted]], size: float, widths: list[float]) -> Any:
    style: list[tuple[Any, ...]] = [
        ("SPAN", (0, 0), (-1, 0)),
        ("ALIGN", (0, 0), (-1, -1), "CENTER"),
        *_padding(1, 0),
    ]
    for y, row in enumerate(rows, 1):
        for x, cell in enumerate(row):
            at = (x, y), (x, y)
            style += [
                ("BACKGROUND", *at, cell.fill),
                ("TEXTCOLOR", *at, cell.ink),
                ("FONT", *at, BOLD if cell.bold else PLAIN, size),
            ]
    style.append(("GRID", (0, 1), (-1, -1), 0.5, "#ffffff"))
    first = [_paragraph(title, size, alignment=1), *[""] * (len(widths) - 1)]
    return platypus.Table([first, *([cell.text for cell in row] for row in rows)], widths, style=style)
