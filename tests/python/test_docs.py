import re
import runpy
import shlex
from pathlib import Path

import pytest

from harken.cli.main import parser

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_equations_point_at_files_that_exist():
    paths = re.findall(r"`([\w/]+\.(?:cpp|hpp|py))`", (ROOT / "docs/papers.md").read_text())
    assert paths
    for path in paths:
        assert (ROOT / ("python/harken" if path.endswith(".py") else "cpp/src") / path).exists()


@pytest.mark.parametrize("page", ["README.md", "docs/tracking.md", "docs/learning.md"])
def test_the_first_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1], names)
    assert names["track"].probability.shape == (60 / names["track"].window, 2)


@pytest.mark.parametrize("page", ["decoders", "papers", "separation", "simulation", "smoothers"])
def test_every_example_runs(page):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert blocks
    exec("".join(blocks), {})


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [p.name for p in (ROOT / "docs/figures").iterdir() if f"/{p.name})" not in text] == []


def test_the_options_and_source_files_in_the_text_exist():
    known = {*re.findall(r"--[\w-]+", (ROOT / "docs/commands.md").read_text("utf-8")), "--help"}
    for page in PAGES:
        spans = re.findall(r"`([^`\n]+)`", re.sub(r"(?s)```.*?```", "", page.read_text("utf-8")))
        for span in spans:
            if re.fullmatch(r"(bench|cpp|docs|python|tests)/[\w./-]*", span):
                assert (ROOT / span).exists(), (page.name, span)
            # The options on the page of hosts are harken-jack's.
            elif span.startswith(("--", "harken ")) and page.name != "hosts.md":
                assert set(re.findall(r"--[\w-]+", span)) <= known, (page.name, span)


def test_the_page_of_commands_is_up_to_date():
    script = runpy.run_path(str(ROOT / "docs/write_commands.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run docs/write_commands.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_commands_parse(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for block in re.findall(r"```(?:sh|console)\n(.*?)```", text, re.DOTALL):
        for line in re.findall(r"^harken (.*)", block.replace("\\\n", " "), re.MULTILINE):
            command = re.split(r" [&>|]", line.replace("$amplifier", "--board synthetic"))[0]
            parser().parse_args(shlex.split(command, comments=True))
