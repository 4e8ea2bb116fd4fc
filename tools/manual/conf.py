"""Sphinx's settings."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

import fluxkit

project = html_title = "fluxkit"
release = fluxkit.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "remove"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
maximum_signature_line_length = 90
napoleon_custom_sections = [("Needs", "params_style"), ("Main outputs", "params_style"), "Valid range"]
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_copy_source = html_show_copyright = False
html_static_path = ["equations.css"]
html_css_files = ["equations.css"]
html_math_renderer = "mathml"

_OVERLINE = '<mo accent="true">&#x02015;</mo>'


def _write_equation(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which browsers draw themselves. Sphinx's own renderers need the network, or LaTeX."""
    if isinstance(node, nodes.math_block):
        markup = f'<div class="math">{convert(node.astext(), display="block")}</div>'
    else:
        markup = convert(node.astext())
    if "\\" in markup:
        logging.getLogger(__name__).warning("unknown LaTeX command in %s", node.astext(), location=node)
    writer.body.append(markup.replace(_OVERLINE, '<mspace class="bar" />'))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_equation, None), (_write_equation, None))
