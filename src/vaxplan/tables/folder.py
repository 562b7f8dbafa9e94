"""Writing a folder of files all at once or not at all, and never over other work unasked."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vaxplan.core.errors import OutputError

SUMMARY = "summary.json"
"""The file that marks a finished result, and lists the result's other files under ``files``."""

PACKED = "region.vaxpack"
"""A packed region. It is too large to load with a result, so a summary names it as ``packed``."""


def check_free(folder: Path, *, force: bool) -> None:
    """Raise, before any work is done, if results could not be written to ``folder``."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}. Choose another --out.") from error
    if not nearest.is_dir():
        raise OutputError(f"{nearest} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise OutputError(f"You may not write to {nearest}. Choose another --out.")
    if not force and (folder / SUMMARY).exists():
        raise OutputError(
            f"{folder} already holds results. Choose another --out, or replace them with --force."
        )


@contextmanager
def staged(folder: Path, *, force: bool) -> Iterator[Path]:
    """Give an empty folder to write into, whose files move to ``folder`` if the block succeeds.

    With ``force``, the files of the result that was there are replaced or removed. Any other file
    in the folder is kept.
    """
    check_free(folder, force=force)
    home = folder if folder.exists() else folder.parent
    work = home / f".vaxplan-{uuid.uuid4().hex}"
    try:
        (work / "new").mkdir(parents=True)
        yield work / "new"
        if folder.exists():
            _swap(work, folder, force=force)
        else:
            (work / "new").rename(folder)
    except OSError as error:
        reason = error.strerror or error
        raise OutputError(f"Could not write to {folder}: {reason}. It is unchanged.") from error
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _swap(work: Path, folder: Path, *, force: bool) -> None:
    """Move the old files out and the new ones in, and undo that if any move fails."""
    new = {path.name for path in (work / "new").iterdir()}
    old = {name for name in new | _listed_files(folder) if (folder / name).exists()}
    if old and not force:
        raise OutputError(
            f"{folder} already holds {', '.join(sorted(old))}. "
            "Choose another --out, or replace them with --force."
        )
    if folders := sorted(name for name in old if (folder / name).is_dir()):
        raise OutputError(f"{folder / folders[0]} is a folder. Move it, or choose another --out.")
    (work / "old").mkdir()
    # The summary leaves first and arrives last, so a mix of two results never looks finished.
    moves = [(folder / name, work / "old" / name) for name in sorted(old, key=SUMMARY.__ne__)]
    moves += [(work / "new" / name, folder / name) for name in sorted(new, key=SUMMARY.__eq__)]
    try:
        for source, target in moves:
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.rename(source)
        raise


def _listed_files(folder: Path) -> set[str]:
    """The files of the result that a folder holds."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        listed = [*summary["files"], summary.get("packed")]
        return {path.name for path in folder.iterdir() if path.name in listed}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
