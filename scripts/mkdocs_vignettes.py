"""An MkDocs hook that adds the pages outside docs/ to the manual, and adapts the links that lead to them.

Links are paths in the repository, so that they work on its web page. In the site, docs/ is the top.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
_OUTSIDE = ("CONTRIBUTING.md", "vignettes/*.md", "vignettes/figures/*.png")
_LINK = re.compile(r"(?<=\]\()[\w./-]+\.(?:md|png)(?=[#)])")
_TABLE_ROW = re.compile(r"^\|.*", flags=re.MULTILINE)
_CODE = re.compile(r"`[^`]*`")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in (path for pattern in _OUTSIDE for path in ROOT.glob(pattern)):
        files.append(
            File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        )
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    folder = Path(str(page.file.abs_src_path)).resolve().parent.relative_to(ROOT).as_posix()

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0])).removeprefix("docs/")
        return posixpath.relpath(f"/{target}", posixpath.dirname(f"/{page.file.src_uri}"))

    return _TABLE_ROW.sub(_with_plain_bars, _LINK.sub(in_site, markdown))


def _with_plain_bars(row: re.Match[str]) -> str:
    """A repository's page needs a backslash before a bar in a table's code. MkDocs would print it."""
    return _CODE.sub(lambda code: code[0].replace(r"\|", "|"), row[0])
