"""Timing, peak memory and the printed form that all benchmarks share."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vaxplan.scheduling.executor import thread_count

Value = TypeVar("Value")

# Some peers cannot share an environment with vaxplan: the Makefile's, and then the system's.
_PEER_PYTHONS = (sys.executable, ".venv/laser/bin/python", "/usr/bin/python3")

# A child's peak memory starts at its parent's, so a small process stands between them.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    """What a process took: wall-clock seconds and peak resident gigabytes."""

    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def timed(function: Callable[[], Value], *, repeats: int = 1) -> tuple[float, Value]:
    """The median seconds of some calls, and the last call's value."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], value


def run_command(*arguments: object, source: Path | None = None) -> Usage:
    """Run ``vaxplan ARGUMENTS`` in a process of its own. Mapped files count as its memory.

    ``source`` is a folder with another version of the package.
    """
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "vaxplan"]
    env = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    seconds, peak = subprocess.check_output([*command, *map(str, arguments)], env=env).split()
    return Usage(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9)


def run_peer(package: str, **inputs: ArrayLike) -> tuple[float, float] | None:
    """The seconds and cases of ``peers/with_PACKAGE.py``, in a Python that has the package."""
    for python in filter(os.path.exists, _PEER_PYTHONS):
        if not subprocess.run([python, "-c", f"import {package}"], capture_output=True).returncode:
            break
    else:
        show(package, "skipped: it is not installed")
        return None
    script = Path(__file__).with_name("peers") / f"with_{package}.py"
    with tempfile.TemporaryDirectory() as folder:
        np.savez(given := Path(folder, "given.npz"), **inputs)
        seconds, cases = json.loads(subprocess.check_output([python, script, given]))
    return seconds, cases


def real_data() -> Path | None:
    """The folder of real data, where ``VAXPLAN_DATA`` names one."""
    folder = os.environ.get("VAXPLAN_DATA")
    return Path(folder) if folder else None


def hardware() -> str:
    """The processor, threads, memory and Python of this run."""
    name, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if details.exists():
        lines = (line for line in details.read_text().splitlines() if line.startswith("model name"))
        name = next(lines, name).split(":")[-1].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{name}, {thread_count()} threads, {memory:.0f} GiB, Python {platform.python_version()}"


def show(label: str, figure: object) -> None:
    """Print one measured line."""
    print(f"  {label:<58} {figure}", flush=True)
