"""A Sphinx extension that typesets TeX as SVG as the site is built, so pages need no script."""

import re
from html import escape
from xml.etree import ElementTree

import ziamath
from docutils import nodes
from sphinx.util import logging

SIZE = 17
"""Pixels, beside text of 16."""
AS_TEX_WOULD = {
    r"\s+": " ",
    r"\\operatorname\{\w+\}|\\det\b": r"\\,\g<0>\\,",
    r"\\int(?= )": r"{\\int}",
    r"(?<== )-|(?<=\()-": "{-}",
}
"""Left alone, ziamath sets no space round a named operator, stretches an integral beside a
bracket, and spaces a minus sign as if it subtracted."""


def typeset(tex: str, *, inline: bool) -> str:
    ziamath.config.svg2, ziamath.config.precision = False, 2  # no ids, which would repeat
    spaced = tex.strip()
    for pattern, replacement in AS_TEX_WOULD.items():
        spaced = re.sub(pattern, replacement, spaced)
    equation = ziamath.Latex(spaced, size=SIZE, inline=inline)
    if unknown := [word for word in equation.mathml.itertext() if word.startswith("\\")]:
        raise ValueError(f"{unknown[0]} is not known")
    drawing = equation.svgxml()
    for element in drawing.iter():
        for paint in ("fill", "stroke"):
            if element.get(paint) == "black":
                element.set(paint, "currentColor")
    drawing.set("style", f"vertical-align: {equation.getyofst() - equation.margin:.1f}px")
    element = "span" if inline else "div"
    opening = f'<{element} class="equation" role="img" aria-label="{escape(tex.strip())}">'
    return f"{opening}{ElementTree.tostring(drawing, encoding='unicode')}</{element}>"


def visit(translator, node):
    try:
        translator.body.append(typeset(node.astext(), inline=isinstance(node, nodes.math)))
    except Exception as error:
        logging.getLogger(__name__).warning(f"{node.astext()}: {error!r}", location=node)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("svg", (visit, None), (visit, None))
    return {"parallel_read_safe": True}
