"""Sphinx's settings for the manual. `make docs` builds it, and fails on a broken link."""

from jaxsbo import __version__

project = "jaxsbo"
release = __version__
copyright = "The jaxsbo authors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
myst_heading_anchors = 4  # Links to sections are written as GitHub reads them.
smartquotes = False  # They would turn the dashes of a flag into one long dash.

default_role = "literal"  # Docstrings put code between single backticks.
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"jaxsbo {release}"
html_show_sourcelink = False
