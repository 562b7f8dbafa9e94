"""The last section of every report: what the result rests on, and how to make it again."""

from collections.abc import Mapping, Sequence
from typing import Any

from vaxplan.report.document import Block, Points, Recipe, Section, Settings, Table
from vaxplan.tables.result import Result
from vaxplan.tables.wording import counted

AREA_LIMITS = (
    "People travel as they did in the data, whatever the epidemic or the campaign does.",
    "All residents of an area are alike. Age sets the area’s fatality ratio, not who meets whom.",
    "A dose protects at once, and goes to a random unvaccinated resident of its area.",
    "There is one strain, no season, and no infection from outside the region.",
    "There are no hospitals, treatment, testing or isolation.",
)
CONTACT_LIMITS = (
    "The graph holds only the people who were observed, and their contacts with one another.",
    "Contacts are the same every day, whatever the epidemic does.",
    "People differ only in their contacts: there are no ages and no deaths.",
    "A dose protects at once, and immunity does not wane.",
)

_LABELS = {
    "days": "Days",
    "replicates": "Simulated epidemics",
    "r0": "Reproduction number, R₀",
    "place_rate": "Transmission in places, per hour",
    "home_rate": "Transmission at home, per hour",
    "initial": "Share infected at the start",
    "efficacy": "Vaccine efficacy",
    "immunity_days": "Immunity lasts, days",
    "latent_hours": "Latent period, hours",
    "infectious_hours": "Infectious period, hours",
    "vaccination_day": "Day of vaccination",
    "step_hours": "Time step, hours",
    "death_scale": "Factor on fatality ratios",
    "change_day": "Day on which transmission changes",
    "change_factor": "Factor on transmission from then",
    "cap": "Most of an area to vaccinate",
    "beta": "Transmission rate, per day of contact",
    "latent_days": "Latent period, days",
    "infectious_days": "Infectious period, days",
}
_SHARES = ("efficacy", "refusal")


def basis(result: Result, limits: Sequence[str]) -> Section:
    """Warnings, what the model leaves out, the settings, and the command."""
    provenance, blocks = result.summary["provenance"], list[Block]()
    if "fit" in (provenance["parameters"] or {}):
        blocks.append(_calibration(result))
    if result.notes:
        blocks.append(Points("Warnings and notes on the data", result.notes))
    if limits:
        blocks.append(Points("What this leaves out", limits))
    if settings := _settings(result.summary):
        blocks.append(Settings(settings))
    command = provenance.get("command")
    made = f"Made with vaxplan {provenance['version']}{'' if command else ', from Python'}"
    seed = "" if provenance["seed"] is None else f", and the seed {provenance['seed']}"
    text = f"{made}{seed}. The same inputs and settings give the same numbers."
    if result.study == "estimate":
        text += " Those of neural networks differ a little on another kind of processor."
    blocks.append(Recipe(text, command, provenance["inputs"]))
    return Section("Assumptions", "What this rests on", blocks)


def caution(result: Result) -> str | None:
    """What must be said beside the answer: that it is uncalibrated, or that there are notes."""
    if (result.summary["provenance"]["parameters"] or {}).get("fit", True) is None:
        return (
            "The model is not calibrated to this region’s epidemic. "
            "Read the numbers as a comparison, not as a forecast."
        )
    if result.notes:
        return f"This result comes with {counted(len(result.notes), 'note')} on its data and model."
    return None


def region_facts(result: Result) -> list[str]:
    """The size of a study of areas."""
    region, parameters = result.summary["region"], result.summary["provenance"]["parameters"]
    return [
        counted(region["areas"], "area"),
        counted(region["population"], "resident"),
        counted(parameters["days"], "day"),
        f"R₀ {result.summary['model']['r0']:.3g}",
    ]


def overview_tables(result: Result, starting: str = "", *, wide: bool = True) -> list[Table]:
    """The short tables that the study wrote, or those whose titles begin in a certain way."""
    return [
        Table(one.title, one.columns, one.rows, wide=wide)
        for one in result.overview
        if one.title.startswith(starting)
    ]


def setting_label(name: str) -> str:
    """A parameter or an option in words."""
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def _calibration(result: Result) -> str:
    fit = result.summary["provenance"]["parameters"].get("fit")
    if fit is None:
        return "The model was not calibrated: how fast the infection spreads is an assumption."
    return (
        "The model was calibrated to observed deaths. Its typical error in a day was "
        f"{fit['nrmse']:.0%} of the mean daily deaths."
    )


def _settings(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    provenance = summary["provenance"]
    settings = (provenance["parameters"] or {}) | provenance["options"]
    settings |= {
        name: value for name, value in summary.get("model", {}).items() if name in settings
    }
    if settings.get("change_day") is None:
        settings.pop("change_factor", None)
    if "immunity_days" in settings and settings["immunity_days"] is None:
        settings["immunity_days"] = "for ever"
    return [
        (setting_label(name), f"{100 * value:.4g}%" if name in _SHARES else _text(value))
        for name, value in settings.items()
        if name != "fit" and value not in (None, [], {})
    ]


def _text(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        case list():
            return ", ".join(map(_text, value))
        case dict():
            return "; ".join(f"{name}: {_text(item)}" for name, item in value.items())
    return str(value)
