"""Whole commands against those of an earlier version, which is taken from git.

``VAXPLAN_BASELINE`` names the revision. The default is version 0.1.0. With the argument ``full``,
it plans the nation at full size instead, which takes half an hour.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import Usage, real_data, run_command, show

BASELINE = os.environ.get("VAXPLAN_BASELINE", "f2bef95")


def earlier_source(folder: Path) -> Path:
    """Unpack the baseline's package there."""
    archive = subprocess.check_output(["git", "archive", BASELINE, "src"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


def compare(
    label: str,
    source: Path,
    command: Sequence[object],
    added: Sequence[object] = (),
    *,
    repeats: int = 5,
) -> None:
    """Time a command in both versions by turns. Only this version gets the ``added`` flags."""
    command = [*command, "--out", source.parent / "result", "--force"]
    pairs = [
        (run_command(*command, source=source), run_command(*command, *added))
        for _ in range(repeats)
    ]
    before, now = map(_quickest, zip(*pairs, strict=True))
    show(f"{label}: {BASELINE}, this version", f"{before}; {now}")
    show(f"{label}: times as fast", f"{before.seconds / now.seconds:.2f}")


def _quickest(usages: Sequence[Usage]) -> Usage:
    """The run that was least disturbed, by compiling or by other work."""
    return min(usages, key=lambda usage: usage.seconds)


def main() -> None:
    """Print the ratios."""
    with tempfile.TemporaryDirectory() as scratch:
        source, nation = earlier_source(Path(scratch)), Path(scratch, "nation")
        run_command("synth", "nation", "--scale", 0.01, "--out", nation, source=source)
        compare("plan nation × 0.01", source, ["plan", nation], repeats=2)  # Both compile here.
        if sys.argv[1:] == ["full"]:
            run_command("synth", "nation", "--out", nation, "--force")
            compare("plan nation", source, ["plan", nation], repeats=1)
            return
        if data := real_data():
            plan = ["plan", data / "regions" / "nyc"]
            disease = ["--disease", data / "ages" / "reference.toml"]
            compare("plan nyc", source, plan, repeats=9)
            compare("plan nyc, this version by age", source, plan, disease, repeats=3)
        run_command("synth", "nation", "--scale", 0.1, "--out", nation, "--force")
        compare("simulate nation × 0.1", source, ["simulate", nation], repeats=2)
        compare("plan nation × 0.1", source, ["plan", nation], repeats=1)


if __name__ == "__main__":
    main()
