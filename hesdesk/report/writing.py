"""Write a report in the format that its file's name asks for."""

from pathlib import Path

from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_bytes
from hesdesk.report.blocks import Report

SUFFIXES = (".html", ".htm", ".pdf")


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise HesDeskError(f"{path.name}: a report's name must end in .html or .pdf.")


def write_report(path: Path, report: Report) -> None:
    check_report_name(path)
    if path.suffix.lower() == ".pdf":
        from hesdesk.report.as_pdf import render
    else:
        from hesdesk.report.as_html import render
    write_bytes(path, render(report))
