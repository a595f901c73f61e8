"""Sphinx's settings. `build.py` lays out the pages."""

import sys
from pathlib import Path

import lithiax

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "Lithiax"
release = lithiax.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "equations"]

myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 4
myst_dmath_allow_space = myst_dmath_allow_digits = False
html_math_renderer = "svg"
highlight_language = "text"
smartquotes = False  # it would join the dashes of an option
suppress_warnings = ["misc.highlighting_failure"]

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True

nb_execution_mode = "cache"
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_execution_timeout = 900

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False


def setup(app):
    from pygments.lexers import TextLexer

    for language in ("csv", "geo"):
        app.add_lexer(language, TextLexer)
