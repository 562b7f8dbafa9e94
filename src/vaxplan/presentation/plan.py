"""A plan in words and short tables."""

from collections.abc import Iterator

import polars as pl

from vaxplan.findings.outcomes import NO_CAMPAIGN, OUTCOMES
from vaxplan.findings.plan import FirstAges, PlanFindings
from vaxplan.presentation import chance, fairness
from vaxplan.presentation.labels import EVEN_SPREAD, OLDEST_FIRST, THIS_PLAN
from vaxplan.presentation.numbers import column_text, interval_text, listed
from vaxplan.presentation.places import area_labels
from vaxplan.tables.result import Overview
from vaxplan.tables.wording import counted, share_below

_AREAS_SHOWN = 5
_AGES_NAMED = 3
_FEW_PERCENT = 0.05
_ROUNDING = 0.0005
_RULES = {"oldest": "they go to the oldest first", "uniform": "they are spread evenly"}
_RULE_NAMES = {"oldest": "Oldest first, everywhere alike,", "uniform": "An even spread"}


def answer(plan: PlanFindings) -> str:
    """Where the doses go, what that averts, and how far it beats the simple rules."""
    best, measure = plan.chosen, plan.measure
    if not best.doses:
        return "No doses can be placed, so the campaign averts nothing."
    if plan.outbreaks:
        return " ".join([chance.plan_answer(plan, plan.outbreaks), *fairness.sentences(plan)])
    averts = listed(
        f"{best[f'{name}_averted'].text(interval=name == measure)} {OUTCOMES[name].noun}"
        for name in _named(plan)
    )
    span = (
        f"over {plan.horizon}"
        if plan.parameters.whole_epidemic
        else f"from {plan.horizon} of spread"
    )
    text = (
        f"Sending {counted(best.doses, 'dose')} to {_ages_served(plan)}{best.areas:,} of "
        f"{plan.region.areas:,} areas ({plan.recommended}) averts {averts} {span}"
    )
    rivals = [
        f"{plan.strategies[rule][f'{measure}_averted'].text()} {OUTCOMES[measure].noun} if {how}"
        for rule, how in _RULES.items()
        if rule in plan.strategies and rule != plan.recommended
    ]
    text += f", against {listed(rivals)}" if rivals else ""
    if best.unplaced:
        text += f"; {best.unplaced:,} doses stay unplaced"
    return " ".join([f"{text}.", *_gains(plan), *fairness.sentences(plan), *_caveats(plan)])


def _named(plan: PlanFindings) -> list[str]:
    """The outcomes that there is room for. Years of life add little to deaths, unless asked for."""
    return [name for name in plan.compared if name != "life_years" or name == plan.measure]


def _ages_served(plan: PlanFindings) -> str:
    """Such as ``"ages 75+ (80%) and 65-74 (20%) in "``."""
    if "by_age" not in plan.tables:
        return ""
    whole, served = plan.chosen.doses, plan.tables["by_age"].filter(strategy=plan.recommended)
    served = served.filter(pl.col("doses") >= _FEW_PERCENT * whole)
    rows = served.sort("doses", descending=True, maintain_order=True).select("ages", "doses").rows()
    if not 0 < len(rows) <= _AGES_NAMED or plan.tables["by_age"]["age"].max() == 0:
        return ""
    parts = (ages if n == whole else f"{ages} ({share_below(n / whole)})" for ages, n in rows)
    return f"ages {listed(parts)} in "


def _gains(plan: PlanFindings) -> Iterator[str]:
    """Whether the plan is worth its trouble, and what its lead comes from."""
    gain, noun = plan.gain, OUTCOMES[plan.measure].noun
    averted = {name: one[f"{plan.measure}_averted"].mean for name, one in plan.strategies.items()}
    if gain:  # Expected values, which chance does not blur.
        averted = {"uniform": gain.uniform, "oldest": gain.oldest, plan.recommended: gain.plan}
    own, rule = (
        averted[plan.recommended],
        max(filter(averted.__contains__, _RULES), key=averted.__getitem__),
    )
    is_close = own > 0 and averted[rule] >= (1 - _FEW_PERCENT) * own
    if is_close and rule != plan.recommended and not plan.weighs_equity:
        share = averted[rule] / own
        verdict = "does worse than" if share > 1 + _ROUNDING else "gains little over"
        yield (
            f"{_RULE_NAMES[rule]} averts {share_below(share)} as many {noun}, "
            f"so this plan {verdict} that simple rule."
        )
    if gain and (lead := gain.from_age + gain.from_place) > _FEW_PERCENT * own > 0:
        from_age = gain.from_age / lead
        yield (
            f"Of its lead over an even spread, {from_age:z.0%} comes from the choice of ages and "
            f"{1 - from_age:z.0%} from the choice of places."
        )


def _caveats(plan: PlanFindings) -> Iterator[str]:
    """What a short horizon and a model without ages hide."""
    if end := plan.whole_epidemic:
        span = f"Over {counted(end.days, 'day')}" if end.days else "Over the whole epidemic"
        own, even = (
            interval_text(one[plan.measure]) for one in (end.averted, end.averted_by_uniform)
        )
        versus = "" if plan.recommended == "uniform" else f", and an even spread {even}"
        yield f"{span} it is expected to avert {own} {OUTCOMES[plan.measure].noun}{versus}."
    if not plan.parameters.disease:
        yield (
            "This plan ignores age, which usually matters more than place: to plan by both, run "
            "`vaxplan plan REGION --disease NAME`."
        )


def overview(plan: PlanFindings) -> dict[str, Overview]:
    """The areas that get most, any equity and robustness, and the strategies compared."""
    shown = {}
    if plan.chosen.doses:
        title = f"The largest of the plan's {plan.chosen.areas:,} allocations"
        shown["areas"] = largest(title, "Area", plan.tables["plan"], _AREAS_SHOWN)
    if "by_age" in plan.tables:
        shown["ages"] = _ages(plan)
    shown |= fairness.overview(plan)
    if plan.weighs_equity:
        shown["equity"] = _equity(plan)
    if "trade_off" in plan.tables:
        shown["trade_off"] = _trade_off(plan.tables["trade_off"])
    if "robustness" in plan.tables:
        shown["robustness"] = _robustness(plan)
    if plan.outbreaks:
        return shown | chance.plan_overview(plan, plan.outbreaks)
    return shown | {"strategies": _strategies(plan)}


def largest(title: str, what: str, table: pl.DataFrame, count: int) -> Overview:
    """The rows with the most ``doses``, of a table with ``area`` and ``population``."""
    table = table.with_columns(label=area_labels(table))
    top = table.filter(pl.col("doses") > 0).sort("doses", descending=True, maintain_order=True)
    rows = [
        (
            row["label"],
            f"{row['population']:,}",
            f"{row['doses']:,}",
            f"+{100 * row['doses'] / row['population']:.1f} points",
        )
        for row in top.head(count).iter_rows(named=True)
    ]
    return Overview(title, (what, "Residents", "Doses", "Coverage"), rows)


def _ages(plan: PlanFindings) -> Overview:
    table, noun = plan.tables["by_age"], OUTCOMES[plan.measure].noun.capitalize()
    without, under = (table.filter(strategy=name) for name in (NO_CAMPAIGN, plan.recommended))
    before = column_text(without[plan.measure].to_list())
    averted = column_text(under[f"{plan.measure}_averted"].to_list())
    rows = [
        (
            row["ages"],
            f"{row['population']:,}",
            f"{row['doses']:,}",
            f"+{100 * row['doses'] / max(row['population'], 1):.1f} points",
            *outcomes,
        )
        for row, *outcomes in zip(under.iter_rows(named=True), before, averted, strict=True)
    ]
    headings = ("Age", "Residents", "Doses", "Coverage", f"{noun} with no campaign", "Averted")
    return Overview("The plan by age", headings, rows)


def _strategies(plan: PlanFindings) -> Overview:
    nouns = {name: OUTCOMES[name].noun for name in OUTCOMES if name in _named(plan)}
    rows = [
        (
            _marked(plan, name),
            *(plan.strategies[name][f"{outcome}_averted"].text() for outcome in nouns),
            f"{plan.strategies[name][f'{plan.measure}_fall'].mean:z.1%}",
        )
        for name in plan.ranked
    ]
    without = listed(f"{plan.baseline[n].text(interval=False)} {nouns[n]}" for n in nouns)
    return Overview(
        f"Averted, of {without} with no campaign (95% intervals; * recommended)",
        ("Strategy", *map(str.capitalize, nouns.values()), f"Of {nouns[plan.measure]}"),
        rows,
    )


def _equity(plan: PlanFindings) -> Overview:
    rows = [
        (
            _marked(plan, name),
            *(f"{gain.mean:+z.1%}" for gain in (found.utility, *found.equity.values())),
            f"{found.overall.mean:z.2f}",
        )
        for name, found in plan.strategies.items()
        if name != "uniform" and found.equity
    ]
    title = "Gains over uniform: the fall in deaths, and in each dimension's Gini"
    dimensions = map(str.capitalize, plan.baseline.gini)
    return Overview(title, ("Strategy", "Deaths", *dimensions, "Overall"), rows)


def _trade_off(curve: pl.DataFrame) -> Overview:
    rows = [
        (str(point), f"{extra:.2%}", f"{averted:z,.1f}", f"{equity:z.2f}")
        for point, extra, averted, equity in curve.select(
            "point", "extra_deaths", "deaths_averted", "equity"
        ).iter_rows()
    ]
    title = "Trading deaths for equity (expected values; choose with `--max-extra-deaths`)"
    return Overview(title, ("Point", "Extra deaths", "Deaths averted", "Equity gain"), rows)


def _robustness(plan: PlanFindings) -> Overview:
    plans = {
        "averted": THIS_PLAN,
        "averted_by_uniform": EVEN_SPREAD,
        **({"averted_by_oldest": OLDEST_FIRST} if plan.gain else {}),
        "averted_if_known": "A plan made knowing it",
    }
    rows = [
        (
            row["assumption"],
            *(interval_text(row[column]) for column in plans),
            f"{row['relative_regret']:z.1%}",
            "–" if row["target_jaccard"] is None else f"{row['target_jaccard']:.0%}",
        )
        for row in plan.tables["robustness"].iter_rows(named=True)
    ]
    return Overview(
        f"If the assumptions are wrong: expected {OUTCOMES[plan.measure].noun} averted"
        + (f". {_first_ages(plan.first_ages)}" if plan.first_ages else ""),
        ("If the truth is", *plans.values(), "Lost by not knowing", "Same targets"),
        rows,
    )


def _first_ages(first: FirstAges) -> str:
    text = f"Ages {first.ages} come first for r0 from {first.r0_low:.3g} to {first.r0_high:.3g}"
    others = [
        f"{ages} {side} that"
        for ages, side in ((first.below, "below"), (first.above, "above"))
        if ages
    ]
    return text + (f", and ages {listed(others)}" if others else ", which is all that was tried")


def _marked(plan: PlanFindings, name: str) -> str:
    return f"{name} *" if name == plan.recommended else name
