import os
import subprocess
import sys
from pathlib import Path

import pytest

import vaxplan

KERNEL = """
from vaxplan.compiled.kernel import kernel
from toy import far
from toy.near import SHIFT, scaled

@kernel()
def answer(x):
    return scaled(x) + SHIFT + far.TAIL
"""
NEAR = """
from numba.extending import register_jitable
from toy.far import doubled
SHIFT = 100

@register_jitable
def scaled(x):
    return doubled(x)
"""
FAR = """
from numba.extending import register_jitable
TAIL = 1000

@register_jitable
def doubled(x):
    return 2 * x
"""


@pytest.fixture
def toy(tmp_path):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in {"__init__": "", "own": KERNEL, "near": NEAR, "far": FAR}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def answer_and_hits(toy, **environment):
    code = "from toy.own import answer; print(answer(1), len(answer.stats.cache_hits))"
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=toy.parent,
        env=kept | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_change_to_anything_that_a_kernel_reaches_compiles_it_again(toy):
    assert answer_and_hits(toy) == (1102, 0)
    assert answer_and_hits(toy) == (1102, 1)
    (toy / "far.py").write_text(FAR.replace("2 * x", "3 * x"))
    assert answer_and_hits(toy) == (1103, 0)


def test_a_changed_constant_of_another_file_compiles_it_again(toy):
    (toy / "values.py").write_text("STEP = 5")
    (toy / "own.py").write_text(KERNEL.replace("far.TAIL", "STEP") + "from toy.values import STEP")
    assert answer_and_hits(toy) == (107, 0)
    (toy / "values.py").write_text("STEP = 6")
    assert answer_and_hits(toy) == (108, 0)


def test_a_kernel_runs_where_no_cache_can_be_written(toy):
    (toy / "__pycache__").write_text("a file, so that no folder can be made here")
    blocked = str(toy / "__pycache__" / "home")
    assert answer_and_hits(toy, HOME=blocked, XDG_CACHE_HOME=blocked) == (1102, 0)


def test_nothing_else_uses_the_cache_of_numba():
    sources = Path(vaxplan.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == []


def test_only_a_run_that_compiles_says_so(toy):
    code = "import logging, toy.own; logging.basicConfig(level='INFO'); toy.own.answer(1)"
    command = [sys.executable, "-B", "-c", code]
    env = os.environ | {"NUMBA_CACHE_DIR": str(toy.parent / "cache")}
    first, second = (
        subprocess.run(command, cwd=toy.parent, env=env, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" in first.stderr
    assert not second.stderr
