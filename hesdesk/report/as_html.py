"""A report as one HTML file that loads nothing and runs nothing."""

import base64
from html import escape

from hesdesk.formats.drawing.charts import chart_png
from hesdesk.report.blocks import Block, Grid, Heading, Report, Rows, Text
from hesdesk.report.cells import grid_caption, grid_slices
from hesdesk.wording import cell_text

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff }
body { max-width: 62em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em }
table { border-collapse: collapse; margin: 0.6em 0 }
.rows td, .rows th { border-bottom: 1px solid #ddd; padding: 2px 12px 2px 0; text-align: left; vertical-align: top }
.rows .number { text-align: right; font-variant-numeric: tabular-nums }
.slice { display: inline-table; margin: 0 10px 10px 0; font-size: 12px; break-inside: avoid }
.slice td { border: 1px solid #fff; min-width: 20px; text-align: center; white-space: nowrap }
.slice { print-color-adjust: exact }
.alarm { border-left: 4px solid #c62f00; background: #fdf0eb; padding: 0.5em 0.8em }
img { width: 100%; max-width: 800px }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(report: Report) -> bytes:
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(report.title)}</title><style>{STYLE}</style></head><body><h1>{escape(report.title)}</h1>"
    )
    return "\n".join([head, *map(_block, report.blocks), "</body></html>\n"]).encode(errors="replace")


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{2 + block.minor}>{escape(block.text)}</h{2 + block.minor}>"
    if isinstance(block, Text):
        text = f"<strong>{escape(block.text)}</strong>" if block.leading else escape(block.text)
        return ('<p class="alarm">' if block.alarming else "<p>") + text + "</p>"
    if isinstance(block, Rows):
        return _rows(block)
    if isinstance(block, Grid):
        return _grid(block)
    return (
        f'<img alt="{escape(block.title)}" '
        f'src="data:image/png;base64,{base64.b64encode(chart_png(block)).decode()}">'
    )


def _rows(block: Rows) -> str:
    lines, kinds = [], [' class="number"' if numeric else "" for numeric in block.numeric]
    for index, row in enumerate(block.rows):
        tag = "th" if block.header and not index else "td"
        cells = (
            f"<{tag}{kind}>{escape(cell_text(value))}</{tag}>" for kind, value in zip(kinds, row, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f'<table class="rows">{"".join(lines)}</table>'


def _grid(grid: Grid) -> str:
    parts = [f"<p>{escape(grid_caption(grid))}</p>"]
    for title, rows in grid_slices(grid):
        parts.append(f'<table class="slice"><caption>{escape(title)}</caption>')
        for row in rows:
            styles = (
                f"background:{cell.fill};color:{cell.ink}" + ";font-weight:bold" * cell.bold for cell in row
            )
            cells = (
                f'<td style="{style}">{escape(cell.text)}</td>'
                for style, cell in zip(styles, row, strict=True)
            )
            parts.append(f"<tr>{''.join(cells)}</tr>")
        parts.append("</table>")
    return "".join(parts)
