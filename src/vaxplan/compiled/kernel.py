"""The one way to compile a function, with a cache that no upgrade or edit leaves stale.

Numba's own cache notices a change only in a kernel's own file, although the functions and constants
that it takes from other files are compiled into it.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.runtime import rtsys

from vaxplan.feedback.provenance import logger

_CONSTANTS = (int, float, str, tuple)


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[FunctionType | Any], Any]:
    """Compile a function on first use, to run without the GIL.

    Args:
        allocates: Whether it makes arrays. If not, Numba need not count references to those that
            it is given, which would otherwise dominate a loop that calls helpers.
        **options: Further options of :func:`numba.njit`.
    """

    def compiled(function: FunctionType) -> Any:
        dispatcher = njit(nogil=True, _nrt=allocates, no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = _SourceCache(function, allocates)
        return dispatcher

    return compiled


def source_digest(function: FunctionType) -> str:
    """A hash of each file of the function's package that it reaches, and of its constants."""
    package = function.__module__.partition(".")[0]
    files, constants = {__file__}, set()
    waiting, seen = list[Any]([function]), set()
    while waiting:
        item = waiting.pop()
        item = getattr(item, "py_func", None) or getattr(item, "_defn", None) or item
        if id(item) in seen or getattr(item, "__module__", "").partition(".")[0] != package:
            continue
        seen.add(id(item))
        if isinstance(item, FunctionType | type):
            files.add(inspect.getfile(item))
            waiting += inspect.get_annotations(item).values()  # The named tuples that it is given.
        for name, value in _globals_used(item) if isinstance(item, FunctionType) else ():
            if isinstance(value, _CONSTANTS):
                constants.add(f"{name}={value!r}")
            else:
                waiting.append(value)
    parts = sorted(map(_file_digest, files)) + sorted(constants)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _globals_used(function: FunctionType) -> Iterator[tuple[str, object]]:
    """What a function's names stand for, whether as ``name`` or as ``module.name``."""
    names, codes = set[str](), [function.__code__]
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    own = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for scope in (own, *(vars(one) for one in own.values() if isinstance(one, ModuleType))):
        yield from ((name, scope[name]) for name in names & scope.keys())


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _announce_compiling() -> None:
    logger.info("Compiling for this machine. That takes some seconds, and later runs reuse it.")


class _SourceCache(NullCache):  # type: ignore[misc]
    """Numba's cache, stamped with :func:`source_digest`. Without a usable folder it is empty."""

    def __init__(self, function: FunctionType, allocates: bool) -> None:
        self._function, self._allocates = function, allocates

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own method first imports all that it can compile, which takes most of a second.
        # Code that is already compiled needs only the runtime, and only if it makes arrays.
        if isinstance(self._stored, FunctionCache):
            if self._allocates:
                rtsys.initialize(context)
            with suppress(OSError):
                if compiled := self._stored._load_overload(signature, context):
                    return compiled
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._stored.save_overload(signature, compiled)

    @cached_property
    def _stored(self) -> Any:
        # Made on first use, because a kernel may call what its module defines further down.
        try:
            stored, stamp = FunctionCache(self._function), source_digest(self._function)
        except (RuntimeError, OSError):
            return NullCache()
        stored._cache_file = IndexDataCacheFile(
            stored.cache_path, stored._impl.filename_base, stamp
        )
        return stored
