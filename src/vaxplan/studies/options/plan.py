"""The options of ``plan``, ``demo`` and ``simulate``."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from vaxplan.allocation.constraints import Constraints, Objective
from vaxplan.epidemic.outbreak import OutbreakSize
from vaxplan.epidemic.parameters import Parameters
from vaxplan.epidemic.settings import overridden
from vaxplan.feedback.provenance import note
from vaxplan.options.checks import count, several, share
from vaxplan.options.declare import Option, Options, Seed
from vaxplan.options.quantities import Amount
from vaxplan.studies.options.model import ModelOptions

if TYPE_CHECKING:
    from vaxplan.tables.reader import TableSource

DEFAULT_DOSES = "1%"
DEFAULT_RANGE = "20%"

Cap = Annotated[
    Amount,
    Option(
        "The largest share of any area that gets a dose.",
        "P%",
        check=share,
        label="Most of an area to vaccinate",
        common=True,
    ),
]
GroupBy = Annotated[
    Sequence[str],
    Option(
        "Further numeric columns to measure equity by.", "COLUMN", check=several, panel="Equity"
    ),
]
ObservedUptake = Annotated[
    str, Option("The uptake that the strategy real-world follows.", "COLUMN", panel="Equity")
]


class PlanOptions(ModelOptions, kw_only=True):
    """Find where doses do the most good, and compare that with other strategies."""

    doses: Annotated[
        Amount | None,
        Option(
            f"Doses to place. Default: {DEFAULT_DOSES} of the people, or all that a supply brings "
            "or money buys.",
            "N|P%",
            check=count,
            common=True,
        ),
    ] = None
    cap: Cap = "10%"
    objective: Annotated[
        Objective | None, Option("The aim: by default deaths, where there are ages.", common=True)
    ] = None
    strategies: Annotated[
        Sequence[str] | None,
        Option(
            "Strategies to choose among, beside uniform. Default: optimal and the simple rules.",
            "NAME",
            check=several,
            flag="strategy",
        ),
    ] = None
    priority: Annotated[
        str | None,
        Option("An order of ages to compare with, such as 65+,5-19. It needs a disease.", "AGES"),
    ] = None
    constraints: Annotated[
        Constraints | None, Option("Minimums, maximums, exclusions, costs and deliveries.")
    ] = None
    max_extra_deaths: Annotated[
        Amount | None,
        Option(
            "Take the plan with the most even death rates within this share of the fewest deaths.",
            "P%",
            check=share,
            panel="Equity",
        ),
    ] = None
    trade_off: Annotated[
        bool, Option("Trace the curve between deaths averted and equity.", panel="Equity")
    ] = False
    group_by: GroupBy = ()
    observed_uptake: ObservedUptake = "vaccinated"
    roll_up: Annotated[
        Sequence[str],
        Option(
            "Columns of the areas to add the plan up by, beside any zip, town and county.",
            "COLUMN",
            check=several,
        ),
    ] = ()
    exports: Annotated[bool, Option("Write plan.geojson and plan.xlsx too.")] = True
    robustness: Annotated[
        Amount | None,
        Option(
            "How wrong r0 and efficacy may be; band for the acceptable fits; ranges for the "
            f"disease's; 0 to skip. Default: the band, the ranges or else {DEFAULT_RANGE}, where "
            "that takes only moments.",
            "P%|band|ranges",
            panel="Robustness",
        ),
    ] = None
    other_parameters: Annotated[
        Mapping[str, Parameters] | None,
        Option(
            "Other parameters to test the plan under, by name.",
            "FILE|PRESET",
            flag="other_config",
            panel="Robustness",
        ),
    ] = None
    other_uptake: Annotated[
        Sequence[str],
        Option("Other uptake to test the plan under.", "COLUMN", check=several, panel="Robustness"),
    ] = ()
    input_uncertainty: Annotated[
        bool,
        Option(
            "Widen intervals by a fit's band and the errors of estimated uptake and learnt risk.",
            panel="Robustness",
        ),
    ] = True
    outbreak_size: OutbreakSize = None
    sample_places: Annotated[
        bool,
        Option("Save time on millions of links with a sample of the places, checked against all."),
    ] = True

    @classmethod
    def keywords(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Each ``--other-config`` is laid over the parameters."""
        found = super().keywords(given)
        if names := several("other_parameters", found.get("other_parameters")):
            found["other_parameters"] = {
                one: overridden(found["parameters"], str(one)) for one in names
            }
        return found

    @classmethod
    def usable(cls, stored: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """A supply has its own number of doses."""
        return stored | {"doses": None} if "supply" in given else stored


class DemoOptions(Options, kw_only=True):
    """Plan a flu campaign in a synthetic city. It needs no data and no network."""

    seed: Seed = 0


class SimulateOptions(ModelOptions, kw_only=True):
    """Simulate the epidemic in a region, with or without a campaign."""

    plan: Annotated[
        "TableSource | None",
        Option("A table of area, doses and perhaps age and day, such as a plan.csv.", common=True),
    ] = None
    doses: Annotated[
        Amount | None,
        Option("Doses to spread uniformly, instead of a plan.", "N|P%", check=count, common=True),
    ] = None
    engine: Annotated[
        Literal["fast", "expected", "twin"],
        Option("The stochastic engine, its expected value, or its slow and literal twin."),
    ] = "fast"
    outbreak_size: OutbreakSize = None

    @classmethod
    def usable(cls, stored: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """There is a campaign only if a flag asks for one."""
        if (doses := stored.pop("doses", None)) is not None and not {"plan", "doses"} & set(given):
            note(f"The preset or config sets doses of {doses}, but simulate needs --doses.")
        return stored
