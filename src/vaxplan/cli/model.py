"""The options that describe the epidemic, for every command that simulates one among areas."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from vaxplan.epidemic.settings import Settings


def _option(help: str, default: str | bool = False, metavar: str | None = None) -> Any:
    return typer.Option(help=help, show_default=default, metavar=metavar, rich_help_panel="Model")


@dataclass(frozen=True)
class ModelOptions:
    """Flags override ``--config``, which overrides ``--preset``."""

    days: Annotated[int | None, _option("Length of a run.", "30")] = None
    replicates: Annotated[int | None, _option("Stochastic runs of each scenario.", "25")] = None
    r0: Annotated[
        float | None, _option("Infections per case where all are susceptible.", "2.5")
    ] = None
    place_rate: Annotated[float | None, _option("Transmission in places, instead of r0.")] = None
    home_rate: Annotated[float | None, _option("Transmission at home, an hour.", "0.005")] = None
    initial: Annotated[float | None, _option("Share exposed at the start.", "0.001")] = None
    efficacy: Annotated[float | None, _option("Chance that a dose protects.", "0.7")] = None
    immunity_days: Annotated[float | None, _option("Mean length of immunity.", "for ever")] = None
    latent_hours: Annotated[float | None, _option("Mean time until infectious.", "96")] = None
    infectious_hours: Annotated[float | None, _option("Mean time infectious.", "84")] = None
    vaccine_model: Annotated[
        str | None, _option("all-or-nothing or scaled.", "all-or-nothing", "NAME")
    ] = None
    vaccination_day: Annotated[int | None, _option("Day on which doses are given.", "0")] = None
    step_hours: Annotated[
        int | None, _option("The engine's window; 1 is the hourly model.", "longest accurate")
    ] = None
    death_scale: Annotated[float | None, _option("Factor on fatality ratios.", "1")] = None
    change_day: Annotated[int | None, _option("Day from which --change-factor applies.")] = None
    change_factor: Annotated[float | None, _option("Factor on all transmission.", "1")] = None
    preset: Annotated[
        str | None, _option("yuan-2021, yuan-2022, yuan-synthetic or chen.", metavar="NAME")
    ] = None
    config: Annotated[
        Path | None, _option("Model options in a file, such as fitted.toml.", metavar="FILE.toml")
    ] = None

    def settings(self, *, default_preset: str | None = None) -> "Settings":
        """The parameters, and any campaign, that these options set."""
        from vaxplan.epidemic.settings import load_settings

        given = {name: v for name, v in dataclasses.asdict(self).items() if v is not None}
        return load_settings(**{"preset": default_preset} | given)
