"""Where a limited number of vaccine doses does the most good, how sure that is, and who benefits.

The names in ``__all__`` are the public interface. Modules inside the package may change.
"""

import importlib
from typing import Any

# Imported on first use, so that ``vaxplan --help`` does not wait for Numba or Polars.
_PUBLIC = {
    "allocation.campaign": ("Constraints",),
    "core.errors": ("InputError", "VaxplanError"),
    "core.executor": ("execution",),
    "epidemic.parameters": ("Parameters",),
    "epidemic.settings": ("load_settings",),
    "region.region": ("Region",),
    "region.storage": ("load_region",),
    "studies.calibrate": ("calibrate",),
    "studies.check": ("check",),
    "studies.equity": ("equity",),
    "studies.estimate": ("estimate",),
    "studies.heterogeneity": ("heterogeneity",),
    "studies.importing": ("import_region",),
    "studies.pack": ("pack", "synth_nation"),
    "studies.plan": ("Plan", "demo", "plan"),
    "studies.simulate": ("simulate",),
    "studies.sweep": ("sweep",),
    "studies.synth": ("synth",),
    "tables.result": ("Result",),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vaxplan' has no attribute {name!r}")
    return getattr(importlib.import_module(f"vaxplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
