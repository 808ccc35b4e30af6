"""The README's and the manual's examples, the vignettes and the demo all run."""

import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from qreg_ts import demo
from scripts.render_vignettes import render

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
VERSION = r"\b(?:R|quantreg):? +(?:version )?\d+(?:\.\d+)+"
PAGES = [
    page for page in sorted(ROOT.glob("docs/**/*.md")) if "```python" in page.read_text(encoding="utf-8")
]

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def assert_prints_the_same(now, then):
    """The words are the same, and each number is too, give or take two in its last digit."""
    now, then = (re.sub(VERSION, "", text) for text in (now, then))
    words = [re.findall(r"[^\W\d_]+", re.sub(NUMBER, " ", text)) for text in (now, then)]
    assert words[0] == words[1]
    for new, old in zip(re.findall(NUMBER, now), re.findall(NUMBER, then), strict=True):
        last_digit = 10.0 ** Decimal(old).as_tuple().exponent if "." in old else 0.0
        assert float(new) == pytest.approx(float(old), rel=1e-6, abs=2.1 * last_digit + 1e-9)


def test_a_changed_number_is_noticed():
    assert_prints_the_same("x  0.1235  (n = 200)", "x 0.1234 (n = 200)")
    for changed in ("x 0.1244 (n = 200)", "x 0.1234 (n = 201)", "x -0.1234 (n = 200)", "z 0.1234 (n = 200)"):
        with pytest.raises(AssertionError):
            assert_prints_the_same(changed, "x 0.1234 (n = 200)")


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
    now, then = blocks(fresh, "text"), blocks(committed, "text")
    # Without R or a downloaded file, a vignette says so. What it printed until then must still agree.
    for count, printed in enumerate(now):
        if printed.startswith("Skipped:"):
            assert_prints_the_same("\n".join(now[:count]), "\n".join(then[:count]))
            pytest.skip(printed.strip())
    assert_prints_the_same("\n".join(now), "\n".join(then))


def test_the_demo_prints_and_saves(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", demo.__name__, tmp_path], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    assert all(
        text in done.stdout for text in ("score test", "L(admissions, 1)", "Score test of equal slopes")
    )
    assert len(done.stdout.splitlines()) < 70
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count("<h2>") == len(demo._SECTIONS)
    assert report.count("<img") >= 10
    assert report.count("<table") >= 20
