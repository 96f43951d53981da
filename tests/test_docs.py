import re
import shlex
from pathlib import Path

import pytest

from hesdesk.cli.main import build_parser
from hesdesk.formats.system_file import read_system
from hesdesk.gui.shell.help import PAGES

ROOT = Path(__file__).parents[1]
TEXTS = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}


@pytest.mark.parametrize("path", TEXTS, ids=lambda path: path.name)
def test_links_lead_somewhere_and_commands_parse(path):
    for target, _, heading in (link.partition("#") for link in re.findall(r"\]\((.+?)\)", TEXTS[path])):
        assert (path.parent / target).is_file()
        if heading:
            assert heading in [
                title.lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", TEXTS[path.parent / target], re.MULTILINE)
            ]
    for line in re.findall(
        r"^(?:hesdesk|python3 main.py) (\w.*)", TEXTS[path].replace("\\\n", " "), re.MULTILINE
    ):
        assert build_parser().parse_args(shlex.split(line)).run


def test_help_offers_every_page():
    assert set(PAGES) == {path.name for path in (ROOT / "docs").glob("*.md")}


def test_the_documented_system_file_opens(tmp_path):
    (tmp_path / "triage.json").write_text(
        re.search(r"```json\n(.*?)```", TEXTS[ROOT / "docs" / "formats.md"], re.DOTALL)[1]
    )
    assert read_system(tmp_path / "triage.json").tables["pair"].cells.tolist() == [[0, 1], [1, 1]]
