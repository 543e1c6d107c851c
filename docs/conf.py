"""The manual's site. Its source is the whole clone, so that a link works there and on the site."""

from __future__ import annotations

import shutil
from pathlib import Path

from sphinx.application import Sphinx

import nflp

project, release, copyright = "nflp", nflp.__version__, "the nflp developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "examples/data/README.md", "extern/README.md"]
exclude_patterns = [".*", "build*"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"nflp {release}"
html_copy_source = html_show_sourcelink = False

# The menus are added here, since a code host would show them as text.
MENUS = {
    "README": {
        "Start": "docs/tutorial docs/regress docs/gallery docs/data docs/migrating",
        "Trust a fit": (
            "docs/doubts docs/errors docs/spread docs/covariance docs/serial docs/calibration"
        ),
        "Do more": "docs/predicting docs/panels docs/batch docs/large docs/saving docs/estimators",
        "Reference": "docs/options docs/api docs/cli docs/cpp docs/format",
        "Background": "docs/method docs/study docs/performance",
        "Project": "CHANGELOG docs/contributing examples/data/README extern/README",
    },
    "docs/gallery": {
        "": "gallery/assay gallery/panel gallery/genes gallery/pixels gallery/monitoring "
        "gallery/cpp"
    },
}


def add_menus(_: Sphinx, page: str, source: list[str]) -> None:
    for caption, pages in MENUS.get(page, {}).items():
        options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
        source[0] += "\n".join(["", "```{toctree}", *options, "", *pages.split(), "```", ""])


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menus)
    app.connect("build-finished", add_front_page)
