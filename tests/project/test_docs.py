"""The manual's code and the example scripts run, with FitWarning as an error.

With NFLP_REDRAW=1, the pictures that a page's code saves replace those in the manual.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"^ *```(python|console)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SHOWN = re.compile(r"```python\n((?:(?!```).)*)```\n\n```text\n(.*?)```", re.DOTALL)
COMMAND = "import sys; from nflp._cli import main; sys.exit(main())"


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    """Each block's language and code, padded so that a traceback gives the line of the page."""
    text = page.read_text(encoding="utf-8")
    return [
        (block[1], "\n" * text.count("\n", 0, block.start(2)) + textwrap.dedent(block[2]))
        for block in BLOCK.finditer(text)
    ]


def run_commands(console):
    """Run the lines that start with `$ nflp`, as far as a pipe or a redirection."""
    for line in re.findall(r"^\$ nflp\b(.*)", console.replace("\\\n", " "), re.MULTILINE):
        words = shlex.split(line, comments=True)
        end = next((i for i, word in enumerate(words) if word in ("|", ">")), len(words))
        done = subprocess.run(
            [sys.executable, "-c", COMMAND, *words[:end]], capture_output=True, timeout=300
        )
        assert done.returncode == 0, f"nflp{line}\n{done.stderr.decode(errors='replace')}"


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.filterwarnings("ignore:.* fits have .doubts")  # a large batch has some by chance
@pytest.mark.filterwarnings("ignore:120 rows are in levels")  # as the pages on air fares say
@pytest.mark.filterwarnings("ignore:curved trend.*day_of_year")  # as the page on births says
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name)
def test_page_runs_and_shows_what_it_prints(page, capsys, tmp_path):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    shown = {code.strip(): output for code, output in SHOWN.findall(text)}
    for language, code in blocks(page):
        if language == "console":
            run_commands(code)
            continue
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out
        if code.strip() in shown:
            assert printed.split() == shown[code.strip()].split()
    targets = re.findall(r"!\[.*\]\((.*)\)", text)
    pictures = {target.rpartition("/")[2]: page.parent / target for target in targets}
    for drawn in tmp_path.glob("*.png"):
        assert drawn.name in pictures
        if os.environ.get("NFLP_REDRAW"):
            shutil.copy(drawn, pictures[drawn.name])


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_example_runs(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(f"examples/{script.name}", run_name="__main__")
    assert capsys.readouterr().out
