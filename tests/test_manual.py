"""The README's and the manual's examples, the vignettes and the demo all run."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from qreg_ts import demo
from scripts.render_vignettes import render

ROOT = Path(__file__).parents[1]
PAGES = [
    page for page in sorted(ROOT.glob("docs/**/*.md")) if "```python" in page.read_text(encoding="utf-8")
]

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def test_the_readme_shows_what_its_code_prints(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(ROOT / "README.md", "python")), {})
    assert capsys.readouterr().out.split() == "\n".join(blocks(ROOT / "README.md", "text")).split()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.stem, marks=[pytest.mark.live_r] * ("r_bridge" in "".join(blocks(page, "python")))
        )
        for page in PAGES
    ],
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec("\n".join(blocks(page, "python")), namespace)
    assert len(namespace) > 1


@pytest.mark.parametrize("script", sorted(ROOT.glob("vignettes/*.py")), ids=lambda script: script.stem)
def test_a_vignette_runs_and_its_page_is_current(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    render(script, tmp_path)
    fresh, committed = tmp_path / f"{script.stem}.md", script.with_suffix(".md")
    assert blocks(fresh, "text")
    assert list(tmp_path.glob("figures/*.png"))
    assert blocks(fresh, "python") == blocks(committed, "python"), "run scripts/render_vignettes.py"


def test_the_demo_prints_and_saves(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", demo.__name__, tmp_path], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout for text in ("HAC", "L(admissions, 1)", "10464.349"))
    assert len(list(tmp_path.glob("*.png"))) == 6
