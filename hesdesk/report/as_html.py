"""A report as one HTML file that loads nothing and runs nothing."""

import base64
from html import escape

from hesdesk.formats.drawing.charts import chart_png
from hesdesk.formats.drawing.fonts import Fonts
from hesdesk.progress import Progress, silent
from hesdesk.report.blocks import Block, Grid, Heading, Report, Rows, Text
from hesdesk.report.cells import Painted, Panel, grid_caption, grid_panels
from hesdesk.wording import Verbatim, cell_text, directed

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff }
body { max-width: 62em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em }
table { border-collapse: collapse; margin: 0.6em 0 }
.rows td, .rows th { border-bottom: 1px solid #ddd; padding: 2px 12px 2px 0; text-align: left; vertical-align: top }
.rows .number { text-align: right; font-variant-numeric: tabular-nums }
.slice { display: inline-table; margin: 0 10px 10px 0; font-size: 12px }
.group { display: inline-block; margin-right: 18px; break-inside: avoid }
.brief { break-after: page; border-bottom: 3px double #999; padding-bottom: 1em }
.slice td { border: 1px solid #fff; min-width: 20px; padding: 1px 4px; text-align: center; white-space: nowrap }
.slice { print-color-adjust: exact }
.alarm { border-left: 4px solid #c62f00; background: #fdf0eb; padding: 0.5em 0.8em }
img { width: 100%; max-width: 800px }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(report: Report, fonts: Fonts, progress: Progress = silent) -> bytes:
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(report.title)}</title><style>{STYLE}</style></head><body>",
        f'<section class="brief"><h1>{_text(report.title)}</h1>',
        *(_block(block, fonts) for block in report.brief),
        "</section>",
    ]
    for number, block in enumerate(report.detail):
        progress(number / len(report.detail), "Laying out")
        parts.append(_block(block, fonts))
    return "\n".join([*parts, "</body></html>\n"]).encode(errors="replace")


def _text(text: str) -> str:
    return f"<bdi>{escape(text)}</bdi>" if isinstance(text, Verbatim) else escape(directed(text))


def _block(block: Block, fonts: Fonts) -> str:
    if isinstance(block, Heading):
        return f"<h{2 + block.minor}>{_text(block.text)}</h{2 + block.minor}>"
    if isinstance(block, Text):
        text = f"<strong>{_text(block.text)}</strong>" if block.leading else _text(block.text)
        return ('<p class="alarm">' if block.alarming else "<p>") + text + "</p>"
    if isinstance(block, Rows):
        return _rows(block)
    if isinstance(block, Grid):
        groups = (f'<div class="group">{"".join(map(_panel, group))}</div>' for group in grid_panels(block))
        return f"<p>{_text(grid_caption(block))}</p>{''.join(groups)}"
    return (
        f'<img alt="{escape(block.title)}" '
        f'src="data:image/png;base64,{base64.b64encode(chart_png(block, fonts)).decode()}">'
    )


def _rows(block: Rows) -> str:
    lines, kinds = [], [' class="number"' if numeric else "" for numeric in block.numeric]
    for index, row in enumerate(block.rows):
        tag = "th" if block.header and not index else "td"
        cells = (
            f"<{tag}{kind}>{_text(cell_text(value))}</{tag}>" for kind, value in zip(kinds, row, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f'<table class="rows">{"".join(lines)}</table>'


def _panel(panel: Panel) -> str:
    def painted(cell: Painted) -> str:
        style = f"background:{cell.fill};color:{cell.ink}" + ";font-weight:bold" * cell.bold
        return f'<td style="{style}">{_text(cell.text)}</td>'

    rows = "".join(f"<tr>{''.join(map(painted, row))}</tr>" for row in panel.rows)
    return f'<table class="slice"><caption>{_text(panel.title)}</caption>{rows}</table>'
