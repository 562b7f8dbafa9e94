"""Colours, each with one meaning.

The hues are Okabe and Ito's and Paul Tol's, which stay apart under colour blindness. The ramps are
Cynthia Brewer's, and differ in lightness.
"""

from collections.abc import Iterable, Mapping

SUBJECT = "#0072b2"
"""What the report is about: the recommended plan, the best fit, the run."""
EVEN = "#e69f00"
"""The same doses spread evenly."""
REFERENCE = "#4b5563"
"""Things as they are: no campaign, the original pattern, what was observed."""
OTHER = "#a3adb8"
"""Alternatives that need no colour of their own."""

INK = "#1c2530"
MUTED = "#566170"
RULE = "#e3e7ec"
NOTHING = "#cfd5dc"

SERIES = ("#009e73", "#cc79a7", "#332288", "#56b4e9", "#882255", "#999933", "#d55e00")

BLUES = ("#9ecae1", "#6baed6", "#3182bd", "#08519c", "#08306b")
GREENS = ("#c7e9c0", "#a1d99b", "#41ab5d", "#238b45", "#00441b")
PURPLES = ("#dadaeb", "#bcbddc", "#807dba", "#6a51a3", "#3f007d")
REDS = ("#fcbba1", "#fc9272", "#ef3b2c", "#a50f15", "#67000d")

Key = Mapping[str, str]
"""Colours by the name of a series, in the order of the legend."""


def key_for(names: Iterable[str], fixed: Key) -> dict[str, str]:
    """A colour for each name: its ``fixed`` one, or else the next that has no other meaning."""
    free = iter(SERIES)
    return {name: fixed.get(name) or next(free, OTHER) for name in dict.fromkeys(names)}
