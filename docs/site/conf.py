"""Sphinx's settings for `make docs`. The pages are plain Markdown, so they read on GitHub too."""

import re
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parents[1]

project = html_title = "atrisk"
extensions = ["myst_parser"]
root_doc = "docs/README"
include_patterns = ["*.md", "docs/*.md", "docs/**/*.md", "sql/README.md"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "none"
# A SQL example may use DuckDB's own syntax, which the highlighter does not know.
suppress_warnings = ["misc.highlighting_failure"]

html_theme = "furo"
html_show_copyright = html_copy_source = False
# A browser refuses to fetch the excerpts of search results from local files.
html_show_search_summary = False
html_extra_path = ["index.html"]
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """The menu has the parts and links of the contents page.

    A page that the contents do not link to goes under the part of its neighbours in its folder.
    """
    if name != root_doc:
        return
    parts: dict[str, list[str]] = {}
    left = sorted(app.env.found_docs - {root_doc})
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.MULTILINE):
        for link in re.findall(r"\]\(([^)#]+)\.md\)", text):
            page = (DOCS / link).resolve().relative_to(DOCS.parent).as_posix()
            if page in left:
                left.remove(page)
                parts.setdefault(title, []).append(page)
    for page in left:
        folder = Path(page).parent
        max(parts.values(), key=lambda own: sum(Path(p).parent == folder for p in own)).append(page)
    for title, pages in parts.items():
        entries = "\n".join(f"/{page}" for page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
