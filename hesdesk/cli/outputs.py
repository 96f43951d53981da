"""What several commands write."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from hesdesk.cli.inputs import Options, Parser
from hesdesk.formats.drawing.charts import write_results
from hesdesk.study.chart import Chart


def write_plots(
    options: Options,
    folder: Path,
    charts: Mapping[str, Chart],
    tables: Mapping[str, Iterable[Sequence[object]]],
) -> None:
    options.notices.add(*write_results(folder, charts, tables, options.excel))


def add_excel_option(parser: Parser) -> None:
    about = "start each CSV file with a byte-order mark, so that Excel shows its accents"
    parser.add_argument("--excel", action="store_true", help=about)
