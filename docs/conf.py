"""How `make docs` builds the manual and the API reference into one site."""

project = "slewkit"
html_title = "slewkit"
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False
templates_path = ["_templates"]
extensions = [
    "myst_parser",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # so that the site needs no network
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"
autosummary_ignore_module_all = False
autosummary_imported_members = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their units
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
