import itertools
import json
from html.parser import HTMLParser

import pytest
from pypdf import PdfReader

from hesdesk.project.storage import open_project, save_project
from hesdesk.project.table_edits import set_notes
from tests.builders import (
    C,
)


@pytest.fixture
def project(run, small_csv, tmp_path):
    options = ("--outcome", "safety", "--also", "economy", "--epsilon", 0.1, "--lock", "three_way:B,B,B")
    run("learn", small_csv, *options, "--out", tmp_path / "learned", "--save", tmp_path / "study.hesdesk")
    return tmp_path / "study.hesdesk"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text + " "


def test_the_report_is_offline_complete_and_keeps_text_as_text(run, project, tmp_path):
    note = "Huế <script>alert(1)</script> & <b>more"
    save_project(project, set_notes("Note", "security_score", {(C, C, C): note}).apply(open_project(project)))
    run(
        "report",
        project,
        "--length-scales",
        "1,4",
        "--variances",
        4,
        "--out",
        tmp_path / "r.html",
        "--out",
        tmp_path / "r.pdf",
    )
    page, gain = (
        Page((tmp_path / "r.html").read_text()),
        json.loads((tmp_path / "learned" / "summary.json").read_text())["gain"],
    )
    assert (
        not page.tags & {"script", "b", "link"}
        and len(page.links) == 9
        and all(link.startswith("data:") for link in page.links)
    )
    printed = " ".join(
        " ".join(sheet.extract_text() for sheet in PdfReader(tmp_path / "r.pdf").pages).split()
    )
    phrases = (
        note,
        f"{gain:+.4f}",
        "economy",
        "length scale 4",
        "seed 0",
        "No unmeasured confounding",
        "no guarantee for any one region",
    )
    for text, phrase in itertools.product((page.text, printed), phrases):
        assert phrase in text
