"""The ``vaxplan`` command."""

import copy
import gc
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from vaxplan.cli import regions, report, sweep
from vaxplan.cli.command import add_command
from vaxplan.cli.console import tolerate_any_encoding
from vaxplan.studies.options import contacts
from vaxplan.studies.options.calibrate import CalibrateOptions
from vaxplan.studies.options.diseases import DiseasesOptions
from vaxplan.studies.options.equity import EquityOptions
from vaxplan.studies.options.estimate import EstimateOptions
from vaxplan.studies.options.fetch import FetchOptions
from vaxplan.studies.options.heterogeneity import HeterogeneityOptions
from vaxplan.studies.options.importing import CheckOptions, ImportOptions
from vaxplan.studies.options.learning import BacktestOptions, LearnOptions
from vaxplan.studies.options.model import ModelOptions
from vaxplan.studies.options.plan import DemoOptions, PlanOptions, SimulateOptions

_STUDIES: dict[str, type[ModelOptions]] = {
    "plan": PlanOptions,
    "simulate": SimulateOptions,
    "heterogeneity": HeterogeneityOptions,
    "equity": EquityOptions,
    "calibrate": CalibrateOptions,
}
"""The studies of a region, which can also be swept."""

_OBJECTS_BETWEEN_COLLECTIONS = 500_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"vaxplan {version('vaxplan')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Where scarce vaccine doses do the most good, how sure that is, and who benefits."""


add_command(app, "demo", DemoOptions, replaces_own=True)
for _name, _options in _STUDIES.items():
    add_command(app, _name, _options)
add_command(app, "diseases", DiseasesOptions, prints=True)
add_command(app, "fetch", FetchOptions)
add_command(app, "import", ImportOptions, "import_region")
add_command(app, "check", CheckOptions, replaces_own=True)
sweep.register(app, _STUDIES)
add_command(app, "estimate", EstimateOptions)
add_command(app, "learn", LearnOptions)
add_command(app, "backtest", BacktestOptions)

_contacts = typer.Typer(help="Study vaccination on a network of people.", no_args_is_help=True)
add_command(_contacts, "build", contacts.BuildOptions, "contacts_build")
add_command(_contacts, "stats", contacts.StatsOptions, "contacts_stats")
add_command(_contacts, "simulate", contacts.OutbreakOptions, "contacts_simulate")
add_command(_contacts, "compare", contacts.CompareOptions, "contacts_compare")
add_command(_contacts, "calibrate", contacts.GrowthOptions, "contacts_calibrate")
add_command(_contacts, "synth", contacts.TownOptions, "synth_pings")
app.add_typer(_contacts, name="contacts")
regions.register(app)
report.register(app)


def _for_command(word: str) -> typer.Typer:
    """The command line with only the named command, if there is one, as Typer builds them all."""
    named = copy.copy(app)
    named.registered_commands = [one for one in app.registered_commands if one.name == word]
    named.registered_groups = [one for one in app.registered_groups if one.name == word]
    return named if named.registered_commands or named.registered_groups else app


def main() -> None:
    """Run the command line."""
    tolerate_any_encoding()
    # Importing NumPy, Polars and Numba makes many objects that live to the end. Looking among
    # them for garbage again and again, and once more at exit, takes a fifth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        _for_command("".join(sys.argv[1:2]))(prog_name="vaxplan")
    finally:
        gc.freeze()
