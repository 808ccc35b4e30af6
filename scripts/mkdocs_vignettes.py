"""An MkDocs hook that adds the rendered vignettes, which live beside their scripts, to the manual."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in [*ROOT.glob("vignettes/*.md"), *ROOT.glob("vignettes/figures/*.png")]:
        files.append(
            File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        )
    return files
