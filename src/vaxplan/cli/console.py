"""What the terminal shows: results on stdout; progress, notes and errors on stderr."""

import codecs
import io
import logging
import re
import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from vaxplan.feedback.progress import Advance, reporting_to
from vaxplan.feedback.provenance import logger

if TYPE_CHECKING:
    from vaxplan.tables.result import StoredResult

_STARTS_AS_NUMBER = re.compile(r"[-+−]?\d")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PLAINER = str.maketrans("−–’×", "--'x")
_PIPE_WIDTH = 120
_SHOW_BAR_AFTER_SECONDS = 0.5


def tolerate_any_encoding() -> None:
    """Write what the output's encoding lacks as a plainer character, or else as an escape."""
    codecs.register_error("plainer", _plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plainer")


def _plainer(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = unicodedata.normalize("NFKC", character).translate(_PLAINER)
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


def printable(text: str) -> str:
    """Text whose control characters are spelt out, so that a file cannot steer the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def _console(*, stderr: bool = False) -> Console:
    """A console that shows text from users' files as it is, never as markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def show_error(message: str) -> None:
    """Print one error message."""
    _console(stderr=True).print(
        Text.assemble(("Error: ", "bold red"), printable(message)), soft_wrap=True
    )


def show_text(text: str) -> None:
    """Print a file's lines as they are, without wrapping them."""
    for line in text.splitlines():
        print(printable(line.expandtabs(4)))


def show_result(result: "StoredResult", notes: "Notes", footer: str, *, has_report: bool) -> None:
    """Print a result's answer, the notes that bear on it, and then its overview tables."""
    console = _console()
    answer = printable(result.answer)
    console.print(answer, style="bold", soft_wrap=not console.is_terminal)
    console.file.flush()
    notes.show(asides=not has_report)
    console.print()
    for overview in result.overview:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for position, header in enumerate(overview.columns):
            numeric = any(_STARTS_AS_NUMBER.match(row[position]) for row in overview.rows)
            wordy = any(
                row[position][:1].isalpha() and " " in row[position] for row in overview.rows
            )
            justify: JustifyMethod = "right" if position and numeric and not wordy else "left"
            table.add_column(printable(header), justify=justify, overflow="fold")
        for row in overview.rows:
            table.add_row(*map(printable, row))
        console.print(printable(overview.title.replace("`", "")), style="bold")
        console.print(table)
    if footer:
        console.print(printable(footer), soft_wrap=True)


class Notes(logging.Handler):
    """Holds a run's notes until its answer is shown. Other warnings cannot wait."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._held = console, list[tuple[str, bool]]()

    def emit(self, record: logging.LogRecord) -> None:
        """Hold a note, or print a warning."""
        if (aside := getattr(record, "aside", None)) is None:
            self._print(record.getMessage())
        else:
            self._held.append((record.getMessage(), aside))

    def taken(self) -> "Notes":
        """The notes that are held, which are then the caller's to show."""
        other = Notes(self._console)
        other._held, self._held = self._held, []
        return other

    def show(self, *, asides: bool = True) -> None:
        """Print the notes that are held, or only those that bear on a decision."""
        held, self._held = self._held, []
        shown = [text for text, aside in held if asides or not aside]
        for text in shown:
            self._print(text)
        if left := len(held) - len(shown):
            self._print(f"The report has {left:,} more, on the data and the model.")

    def _print(self, text: str) -> None:
        self._console.print(Text.assemble(("Note: ", "yellow"), printable(text)), soft_wrap=True)


@contextmanager
def live_feedback() -> Iterator[Notes]:
    """Show a bar for any task that lasts. Notes that are still held at the end are shown then."""
    console = _console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    bars = Progress(
        *(label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )

    @contextmanager
    def bar(description: str, total: float | None) -> Iterator[Advance]:
        task = bars.add_task(printable(description), total=total, visible=False)
        reveal = threading.Timer(_SHOW_BAR_AFTER_SECONDS, lambda: bars.update(task, visible=True))
        reveal.start()
        try:
            yield lambda units: bars.advance(task, units)
        finally:
            reveal.cancel()
            reveal.join()
            bars.remove_task(task)

    handler, level = Notes(console), logger.level
    logger.addHandler(handler)
    try:
        if console.is_terminal:
            logger.setLevel(logging.INFO)  # Someone is waiting, and is told why.
            with bars, reporting_to(bar):
                yield handler
        else:
            yield handler
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        handler.show()
