"""Finished pieces of work, kept on disk so that a study can go on after a break.

Each piece is a file that is named by the hash of everything its value depends on. A piece from
other inputs is therefore never found, and a damaged one is computed again.

The folder holds ``journal.json``, with the format's version and the run's inputs, and a ``.piece``
file for each piece: a SHA-256, and then in gzip a line of JSON and arrays in NumPy's ``.npy``
format. Nothing in it is a pickle.
"""

import gzip
import hashlib
import json
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vaxplan.feedback.errors import OutputError, check_format_version
from vaxplan.feedback.provenance import logger
from vaxplan.scheduling.encoding import decode, encode
from vaxplan.scheduling.fingerprint import fingerprint

FORMAT_VERSION = 2
"""Version 1 differs only in that its pieces are not compressed."""

SHORT_STUDY_SECONDS = 2.0
"""Nothing is written until a study has computed for this long."""
SHORT_CALL_SECONDS = 0.25
"""Nor is anything from a call that is quicker to repeat than it is worth keeping."""

_GZIP = 16 + zlib.MAX_WBITS
_MANIFEST = "journal.json"
_HASH_BYTES = 32
_NAMING_SCHEME = 1
_GZIP_MAGIC = b"\x1f\x8b"


def kept_pieces(folder: Path) -> set[Path]:
    """The files of the pieces in a folder."""
    return set(folder.glob("*.piece"))


@contextmanager
def journal_in(folder: Path, inputs: Mapping[str, str], *, resume: bool) -> Iterator["Journal"]:
    """A :class:`Journal` that is removed if the block succeeds."""
    journal = Journal(folder, inputs, resume=resume)
    yield journal
    journal.finish()


class Journal:
    """The pieces of one study.

    Args:
        folder: Where they are kept. It is made when the first one is.
        inputs: The hashes or values of the inputs by name, which fill up as the study reads them.
        resume: Whether to use the pieces that are already there.
    """

    def __init__(self, folder: Path, inputs: Mapping[str, str], *, resume: bool) -> None:
        self._folder, self._live_inputs = folder, inputs
        self._inputs: dict[str, str] = {}
        self._began: float | None = None
        self._version = version("vaxplan")
        self._has_manifest = False
        found = kept_pieces(folder)
        self._earlier = found if resume else set()
        self._used: set[Path] = set()
        self._earlier_inputs = self._read_manifest() if self._earlier else None
        if found and not resume:
            logger.warning(
                f"{folder} holds finished pieces of an earlier run, which this run does not use. "
                "To use them, stop it and add --resume."
            )

    def open_call(
        self, function: object, shared: object, pieces: Sequence[object]
    ) -> tuple[dict[int, Any], Callable[[int, object], None]]:
        """The values that an earlier run found, by position, and a function that keeps others."""
        now = time.monotonic()
        if self._began is None:
            self._began = now
            self._inputs = {"vaxplan's version": self._version, **self._live_inputs}
            self._report_changes()
        due = max(self._began + SHORT_STUDY_SECONDS, now + SHORT_CALL_SECONDS)

        @cache
        def call() -> str:
            inputs = fingerprint(shared, constant=True)
            return fingerprint((_NAMING_SCHEME, self._version, function, inputs))

        def path(number: int) -> Path:
            return self._folder / f"{fingerprint((call(), pieces[number]))}.piece"

        def keep(number: int, value: object) -> None:
            if time.monotonic() >= due:
                self._keep(path(number), value)

        values = {}
        for number in range(len(pieces) if self._earlier else 0):
            if (file := path(number)) in self._earlier:
                with suppress(OSError, ValueError, TypeError):
                    values[number] = _read(file)
                    self._used.add(file)
        return values, keep

    def finish(self) -> None:
        """Say what the earlier run contributed, and remove the journal's own files."""
        if self._earlier:
            used, kept = len(self._used), len(self._earlier)
            why = " The rest were for other inputs or options, or damaged." if used < kept else ""
            logger.warning(f"Used {used:,} of the {kept:,} pieces that were kept.{why}")
        with suppress(OSError):
            for path in (*self._folder.glob("*.piece*"), self._folder / _MANIFEST):
                path.unlink(missing_ok=True)
            self._folder.rmdir()

    def _keep(self, path: Path, value: object) -> None:
        if not self._has_manifest:
            manifest = {"format_version": FORMAT_VERSION, "inputs": self._inputs}
            self._write(self._folder / _MANIFEST, json.dumps(manifest, indent=2).encode())
            self._has_manifest = True
        # Numbers repeat nothing but zeros, and a search for longer matches takes most of the time.
        packer = zlib.compressobj(wbits=_GZIP, strategy=zlib.Z_RLE)
        content = packer.compress(encode(value)) + packer.flush()
        self._write(path, hashlib.sha256(content).digest() + content)

    def _write(self, path: Path, content: bytes) -> None:
        unfinished = self._folder / f"{uuid.uuid4().hex}.piece-unfinished"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(content)
            unfinished.replace(path)
        except OSError as error:
            with suppress(OSError):
                unfinished.unlink()
            raise OutputError(
                f"Could not keep a finished piece in {self._folder}: {error.strerror or error}. "
                "Make room there, or choose another folder."
            ) from error

    def _read_manifest(self) -> dict[str, str] | None:
        path = self._folder / _MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
            found, inputs = manifest["format_version"], dict(manifest["inputs"])
        except (OSError, ValueError, KeyError, TypeError):
            return None  # The pieces' own names and hashes still vouch for them.
        check_format_version(found, newest=FORMAT_VERSION, source=str(path))
        return inputs

    def _report_changes(self) -> None:
        if self._earlier_inputs is not None:
            differences = self._earlier_inputs.items() ^ self._inputs.items()
            if changed := sorted({name for name, _ in differences}):
                logger.warning(
                    f"Changed since the run that is being resumed: {', '.join(changed)}. "
                    "Whatever depends on that is computed again."
                )


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        digest, content = file.read(_HASH_BYTES), file.read()
    if hashlib.sha256(content).digest() != digest:
        raise ValueError(f"{path} is damaged.")
    return decode(gzip.decompress(content) if content.startswith(_GZIP_MAGIC) else content)
