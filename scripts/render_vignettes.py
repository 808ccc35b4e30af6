"""Run vignettes, and write each as a Markdown page with its output and figures.

python scripts/render_vignettes.py [--into FOLDER] [NAME ...]
"""

import argparse
import contextlib
import io
import warnings
from pathlib import Path

import jupytext
import matplotlib
from matplotlib import pyplot

from qreg_ts import QregWarning

VIGNETTES = Path(__file__).resolve().parents[1] / "vignettes"


def run_cell(source: str, namespace: dict[str, object], name: str) -> str:
    """Return what a cell prints, with the package's warnings where they arose."""

    def show(message: Warning | str, category: type[Warning], *_: object) -> None:
        if issubclass(category, QregWarning):
            print(f"{category.__name__}: {message}")

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        warnings.showwarning = show
        exec(compile(source, name, "exec"), namespace)
    return printed.getvalue().rstrip()


def render(script: Path, folder: Path) -> None:
    warnings.simplefilter("default", QregWarning)  # The page shows them, whatever the caller ignores.
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"figures/{script.stem}_*.png"):
        stale.unlink()
    parts, namespace, count = [], {"__name__": "__main__"}, 0
    for cell in jupytext.read(script).cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        parts.append(f"```python\n{cell.source}\n```")
        if printed := run_cell(cell.source, namespace, script.name):
            parts.append(f"```text\n{printed}\n```")
        for number in pyplot.get_fignums():
            count += 1
            path = f"figures/{script.stem}_{count}.png"
            pyplot.figure(number).savefig(folder / path, dpi=90)
            parts.append(f"![Figure {count}]({path})")
        pyplot.close("all")
    parts.append(f"*Made from `vignettes/{script.name}` by `scripts/render_vignettes.py`.*")
    (folder / f"{script.stem}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--into", type=Path, default=VIGNETTES)
    args = parser.parse_args()
    matplotlib.use("Agg")
    for script in [VIGNETTES / f"{name}.py" for name in args.names] or sorted(VIGNETTES.glob("*.py")):
        with warnings.catch_warnings():
            render(script, args.into)


if __name__ == "__main__":
    main()
