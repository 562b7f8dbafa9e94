"""Figures as image files, drawn by vl-convert with no browser."""

import re
import textwrap
from collections.abc import Iterable

from vaxplan.report.charts.spec import VEGA_LITE
from vaxplan.report.document import Figure

_CAPTION_LETTERS = 115
_NAME_LETTERS = 80
_PNG_SCALE = 2
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def svg(figure: Figure) -> bytes:
    """A figure under its title and caption, so that it can be used apart from its report."""
    import vl_convert

    caption = textwrap.wrap(figure.caption.replace("`", ""), _CAPTION_LETTERS)
    title = {"text": figure.title} | ({"subtitle": caption} if caption else {})
    spec = figure.chart.standalone() | {"title": title}
    drawn = vl_convert.vegalite_to_svg(spec, vl_version=VEGA_LITE, allowed_base_urls=[])
    return _NOT_XML.sub("\ufffd", drawn).encode()


def png(drawn: bytes) -> bytes:
    """An SVG image in pixels, fine enough to print."""
    import vl_convert

    return vl_convert.svg_to_png(drawn.decode(), scale=_PNG_SCALE)


def by_file_name(figures: Iterable[Figure]) -> dict[str, Figure]:
    """Figures under distinct names made of their titles' letters and digits."""
    named: dict[str, Figure] = {}
    for figure in figures:
        stem = "-".join(re.findall("[a-z0-9]+", figure.title.lower()))[:_NAME_LETTERS]
        names = (stem, *(f"{stem}-{number}" for number in range(2, len(named) + 2)))
        named[next(name for name in names if name not in named)] = figure
    return named
