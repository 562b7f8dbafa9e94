"""Vega and Vega-Lite as one script, so that a page needs no network.

vl-convert takes seconds to bundle them, so the script is kept in the user's cache folder.
"""

import contextlib
import functools
import hashlib
from importlib.metadata import version

from platformdirs import user_cache_path

from vaxplan.report.charts.spec import VEGA_LITE
from vaxplan.report.files import replace_file


@functools.cache
def vega_script() -> str:
    """The script. A kept copy that is damaged, or cannot be read or written, is done without."""
    name = f"vega-embed-{VEGA_LITE}-from-{version('vl-convert-python')}.js"
    kept = user_cache_path("vaxplan", appauthor=False) / name
    with contextlib.suppress(OSError):
        digest, _, stored = kept.read_bytes().partition(b"\n")
        if digest == _digest(stored):
            return stored.decode()

    import vl_convert

    script = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", VEGA_LITE).encode()
    with contextlib.suppress(OSError):
        replace_file(kept, _digest(script) + b"\n" + script)
    return script.decode()


def _digest(script: bytes) -> bytes:
    return b"// SHA-256 " + hashlib.sha256(script).hexdigest().encode()
