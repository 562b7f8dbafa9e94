"""``vaxplan plan``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vaxplan.cli.command import RegionPath, Seed, command
from vaxplan.cli.model import ModelOptions

if TYPE_CHECKING:
    from vaxplan.tables.result import Result

_CONSTRAINTS, _EQUITY, _ROBUSTNESS = "Constraints", "Equity", "Robustness"


def _option(panel: str, metavar: str | None, help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True)
class ConstraintOptions:
    """The fields of :class:`vaxplan.Constraints`."""

    floor: Annotated[str, _option(_CONSTRAINTS, "P%", "Least share of any area.")] = "0%"
    bounds: Annotated[
        Path | None, _option(_CONSTRAINTS, "FILE", "A table of area or parent, min and max.")
    ] = None
    exclude: Annotated[
        list[str] | None, _option(_CONSTRAINTS, "ID", "An area or parent to leave out. Repeatable.")
    ] = None
    cost: Annotated[
        str | None, _option(_CONSTRAINTS, "FILE|COLUMN", "Each area's cost per dose.")
    ] = None
    money: Annotated[float | None, _option(_CONSTRAINTS, None, "What there is to spend.")] = None
    supply: Annotated[
        Path | None, _option(_CONSTRAINTS, "FILE", "Deliveries, as a table of day and doses.")
    ] = None


def plan(
    region: RegionPath,
    limits: ConstraintOptions,
    model: ModelOptions,
    doses: Annotated[
        str | None, typer.Option(metavar="N|P%", help="Doses to place.", show_default="1%")
    ] = None,
    cap: Annotated[
        str | None,
        typer.Option(metavar="P%", help="Largest share of any area.", show_default="10%"),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="cases, deaths or balanced.", show_default="deaths, with ages"
        ),
    ] = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A strategy to choose among, beside uniform. Repeatable."
        ),
    ] = None,
    max_extra_deaths: Annotated[
        str | None, _option(_EQUITY, "P%", "The fairest plan within this of the fewest deaths.")
    ] = None,
    trade_off: Annotated[
        bool, _option(_EQUITY, None, "Trace deaths averted against equity.", "--trade-off")
    ] = False,
    group_by: Annotated[
        list[str] | None, _option(_EQUITY, "COLUMN", "A further dimension of equity. Repeatable.")
    ] = None,
    observed_uptake: Annotated[
        str, _option(_EQUITY, "COLUMN", "What the strategy real-world follows.")
    ] = "vaccinated",
    robustness: Annotated[
        str | None, _option(_ROBUSTNESS, "P%|band", "How wrong r0 and efficacy may be; 0 to skip.")
    ] = None,
    other_config: Annotated[
        list[str] | None,
        _option(_ROBUSTNESS, "FILE|PRESET", "Other parameters to test the plan under. Repeatable."),
    ] = None,
    other_uptake: Annotated[
        list[str] | None,
        _option(_ROBUSTNESS, "COLUMN", "Other uptake to test the plan under. Repeatable."),
    ] = None,
    input_uncertainty: Annotated[
        bool, _option(_ROBUSTNESS, None, "Widen intervals by a fit's band and uptake's error.")
    ] = True,
    seed: Seed = 0,
) -> "Result":
    """Find where doses do the most good, and compare that with other strategies."""
    from vaxplan.allocation.campaign import DEFAULT_CAP, Constraints
    from vaxplan.epidemic.settings import overridden
    from vaxplan.studies.plan import plan

    settings = model.settings()
    has_own_budget = limits.supply is not None
    return plan(
        region,
        doses=settings.doses if doses is None and not has_own_budget else doses,
        cap=next(value for value in (cap, settings.cap, DEFAULT_CAP) if value is not None),
        objective=objective,
        strategies=strategy,
        parameters=settings.parameters,
        constraints=Constraints(**vars(limits)),
        max_extra_deaths=max_extra_deaths,
        trade_off=trade_off,
        group_by=group_by or (),
        observed_uptake=observed_uptake,
        robustness=robustness,
        other_parameters={
            name: overridden(settings.parameters, name) for name in other_config or ()
        },
        other_uptake=other_uptake or (),
        input_uncertainty=input_uncertainty,
        seed=seed,
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("plan")(command(plan))
