"""How much work fits in memory, and a quick refusal of what does not."""

import os
from pathlib import Path

from vaxplan.feedback.errors import InputError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_ASSUMED_MEMORY = 64 * 2**30
_WORKING_SHARE = 0.2


def machine_memory() -> int:
    """The bytes of memory that this machine, or its container, has."""
    if not hasattr(os, "sysconf"):
        return _ASSUMED_MEMORY
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical


def how_many_fit(size: float) -> int:
    """How many pieces of work of this many bytes may run at once, beside a study's own data."""
    return max(int(_WORKING_SHARE * machine_memory() / size), 1)


def require_memory(size: float, *, what: str, remedy: str) -> None:
    """Raise if ``what`` needs more than three quarters of the machine's memory, in bytes."""
    if size > 0.75 * machine_memory():
        raise InputError(
            f"{what} would need about {size / 1e9:,.0f} GB of memory, and this machine has "
            f"{machine_memory() / 1e9:,.0f} GB. {remedy}"
        )
