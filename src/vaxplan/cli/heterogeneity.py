"""``vaxplan heterogeneity``."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vaxplan.cli.command import RegionPath, Seed, command
from vaxplan.cli.model import ModelOptions

if TYPE_CHECKING:
    from vaxplan.tables.result import Result


def heterogeneity(
    region: RegionPath,
    model: ModelOptions,
    by_parent: Annotated[
        bool,
        typer.Option("--by-parent", help="Also study each parent alone, with its border closed."),
    ] = False,
    backbone: Annotated[
        Literal["auto", "areas", "parents", "none"],
        typer.Option(help="Whose five strongest neighbours go in backbone.graphml."),
    ] = "auto",
    seed: Seed = 0,
) -> "Result":
    """Ask whether clustered uptake and vaccinated hubs help or hurt, and by how much."""
    from vaxplan.studies.heterogeneity import heterogeneity

    parameters = model.settings().parameters
    return heterogeneity(
        region, parameters=parameters, seed=seed, by_parent=by_parent, backbone=backbone
    )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("heterogeneity")(command(heterogeneity))
