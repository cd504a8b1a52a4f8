"""Every snippet of the manual runs, page by page in an empty folder, and every link holds.

A block is passed over only if it is marked as needing the reader's own files.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rdrabies as rd
from rdrabies.scenario.resolve import resolve

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- needs files -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_shell(text, cli):
    """Commands of our own run in this process, which has loaded the libraries already."""
    pieces = re.split(r"^(rdrabies [^|>\n]*)$", text.replace("\\\n", ""), flags=re.MULTILINE)
    for piece in filter(str.strip, pieces):
        if piece.startswith("rdrabies ") and "\n" not in piece:
            done = cli(*shlex.split(piece, comments=True)[1:])
            assert done.status == 0, (piece, done.err)
        elif shutil.which("bash"):
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            subprocess.run(["bash", "-ec", piece], check=True, env={**os.environ, "PATH": path})
        else:
            pytest.skip("this page needs bash")


@pytest.mark.filterwarnings("ignore::rdrabies.RdrabiesWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_snippets(page, cli):
    namespace = {}
    for needs_files, language, text in blocks(page):
        assert language in ("python", "toml", "sh", "text"), text
        if language == "python":
            code = compile(text, page.name, "exec")
            if not needs_files:
                exec(code, namespace)
        elif language == "toml":
            document = tomllib.loads(text)
            if not needs_files:
                assert resolve(rd.load_scenario(document)).grid.size
        elif language == "sh" and not needs_files:
            run_shell(text, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in rd.__all__ if not re.search(rf"`(rd\.)?{name}\b", page)] == []
