"""The study of how much the five verdicts owe to our reading of the paper's networks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from dynsp_cli.experiments.folder import Experiment
from dynsp_cli.experiments.scores import answered_runs
from dynsp_cli.reports.document import (
    CANNOT_TELL,
    Heading,
    Report,
    Section,
    Table,
    Verdict,
    shown,
)
from dynsp_cli.reports.inference import Paired, holm, mean_test
from dynsp_cli.reports.measures import means_of, pairs, timing_noise
from dynsp_cli.reports.paper import claims
from dynsp_cli.reports.paper.controls import with_controls
from dynsp_cli.support.files import readable_name
from dynsp_cli.support.text import counted, number

READINGS = (
    "The paper leaves much open, such as the colony's first pheromone and its own metrics; the"
    " manual's page Readings has each choice that we made. Three choices are varied here, and a"
    " reading is one combination of them: the start time, the delay budget, and how networks are"
    " made. Ours are chains of nodes with further arcs that skip ahead, by at most a share of the"
    " chain that we call the reach. The drawn networks follow another rule, which gives the"
    " paper's numbers of arcs and so is likely to be near its own."
)

_DRAWN = "drawn"
_FACTORS = {"reach": "reach", "start": "start time", "max_delay": "budget"}
_OPPOSITES = (
    {claims.FAILS, claims.HOLDS_IN_PART},
    {claims.FAILS, claims.ONLY_BY_SIZE},
    {claims.HOLDS, claims.NOT_REPRODUCED},
    *map(
        set,
        combinations(
            (claims.HOLDS, claims.REVERSED_ON_SMALL, claims.REVERSED_ON_MEDIUM, claims.FAILS), 2
        ),
    ),
)
_CLAUSES = {
    CANNOT_TELL: "it is undecided",
    claims.ONLY_BY_SIZE: "it holds only because the exact front has more points",
    claims.NOT_REPRODUCED: "it is not reproduced",
}
_FIGURES = (
    "Means over networks. A ratio is of CPU times; above 1, extended is the faster. The CSV file"
    " has each verdict's statistics."
)
_SMALL_NODES = 100
_MEDIUM_NODES = 1900


class _Gap(NamedTuple):
    """What a claim measures: the first solver's `measure` less the second's, at some sizes."""

    name: str
    measure: str
    first: str
    second: str
    nodes: tuple[float, float] = (0, math.inf)


_GAPS = (
    _Gap("classical's time over extended's", "seconds", "classical", "extended"),
    _Gap("the colony's time over extended's", "seconds", "aco", "extended", (0, _MEDIUM_NODES)),
    _Gap(
        "the colony's time over extended's",
        "seconds",
        "aco",
        "extended",
        (claims.LARGE_NODES, math.inf),
    ),
    _Gap("the error ratio", "error_ratio", "aco", "extended"),
    _Gap("the gap in spacing", "spacing", "aco", "extended"),
)


class Effect(NamedTuple):
    """How a claim's gap changes when one factor goes from one level to another."""

    claim: int
    factor: str
    before: Any
    after: Any
    test: Paired


class Sweep(NamedTuple):
    """The five verdicts under each reading, and what moves them."""

    verdicts: dict[tuple[Any, ...], list[Verdict]]
    effects: list[Effect]
    section: Section
    details: Section

    def outcomes(self, claim: int) -> list[str]:
        return [each[claim].outcome for each in self.verdicts.values()]


def sweep_of(experiment: Experiment) -> Sweep:
    means = with_controls(experiment, means_of(experiment)).fillna({"max_delay": math.inf})
    means["reach"] = means["reach"].map(lambda reach: _DRAWN if pd.isna(reach) else number(reach))
    verdicts: dict[tuple[Any, ...], list[Verdict]] = {}
    gaps = []
    for reading, rows in means.groupby(list(_FACTORS)):
        small = rows[rows["nodes"] <= _SMALL_NODES]
        medium = rows[rows["nodes"].between(_SMALL_NODES + 1, _MEDIUM_NODES)]
        verdicts[reading] = claims.judge(claims.Evidence(rows, small, medium, rows, rows))
        gaps.append(_described(*reading) | _main_figures(rows, small, medium))
    effects = effects_in(means)
    section, details = _sections(readable_name(experiment.folder.name), verdicts, gaps, effects)
    plan = experiment.plan
    hashes = {
        (plan.cases[run.case].instance, record.instance_hash)
        for run, record in answered_runs(experiment)
    }
    if num_repeated := len(hashes) - len({own for _, own in hashes}):
        section.introduction += (
            f" The readings overlap: {num_repeated} of the {len(hashes)} networks repeat another,"
            " because a reach that is too small for the arcs is widened."
        )
    return Sweep(verdicts, effects, section, details)


def add_reading_sweep(report: Report, experiment: Experiment) -> None:
    sweep = sweep_of(experiment)
    report.tested.append(
        f"{READINGS} Its five claims were judged under {counted(len(sweep.verdicts), 'reading')}."
    )
    for index, verdict in enumerate(next(iter(sweep.verdicts.values()), [])):
        finding = dependence(index, sweep.outcomes(index), sweep.effects)
        report.verdicts.append(Verdict(verdict.claim, *finding))
    report.sections.append(sweep.section)
    report.appendix.append(sweep.details)


def with_readings(verdict: Verdict, claim: int, sweep: Sweep | None) -> Verdict:
    """A verdict on the paper's tables, which also says how it fares under the other readings."""
    if verdict.outcome == claims.NOT_TESTED:
        return verdict
    outcomes = (
        [each for each in sweep.outcomes(claim) if each != claims.NOT_TESTED] if sweep else []
    )
    if sweep is None or not outcomes:
        return verdict._replace(evidence=[*verdict.evidence, ("Readings", "Only ours was run.")])
    is_contested = any({verdict.outcome, each} in _OPPOSITES for each in outcomes)
    rows = (
        ("Readings", _tally(claim, outcomes, sweep)),
        ("Factors", _largest_effects(claim, sweep.effects)),
    )
    return verdict._replace(
        outcome=verdict.outcome + " under our reading" * is_contested,
        evidence=[*verdict.evidence, *rows],
    )


def _tally(claim: int, outcomes: list[str], sweep: Sweep) -> str:
    sentences: list[str] = []
    for outcome, count in Counter(outcomes).most_common():
        which = f"{count}" if sentences else f"{count} of {counted(len(outcomes), 'reading')}"
        for has_budget, words in (True, "with"), (False, "without"):
            own = [
                x[claim].outcome
                for key, x in sweep.verdicts.items()
                if (key[2] < math.inf) == has_budget
            ]
            which += f" (those {words} a budget)" * (
                1 < count < len(outcomes) and own == [outcome] * count
            )
        sentences.append(f"Under {which}, {_CLAUSES.get(outcome, f'it {outcome}')}.")
    return " ".join(sentences)


def _change(factor: str, before: Any, after: Any) -> str:
    if after == _DRAWN:
        return f"Changing from a reach of {before} to the drawn networks"
    return f"Changing the {_FACTORS[factor]} from {shown(_level(before))} to {shown(_level(after))}"


def _largest_effects(claim: int, effects: list[Effect]) -> str:
    """A sentence for each factor that clearly matters."""
    clear = [each for each in effects if each.claim == claim and each.test.direction]
    largest = {each.factor: each for each in sorted(clear, key=lambda x: abs(x.test.difference))}
    sentences = [
        f"{_change(factor, before, after)} "
        + (
            f"moves {_GAPS[claim].name} by {shown(test.difference)}."
            if test.noise is None
            else f"multiplies {_GAPS[claim].name} by {shown(math.exp(test.difference))}."
        )
        for _, factor, before, after, test in largest.values()
    ]
    return " ".join(sentences) or f"No factor moves {_GAPS[claim].name} by more than noise."


def effects_in(means: pd.DataFrame) -> list[Effect]:
    """Every change of one factor, for every claim, corrected for being so many."""
    effects = [each for claim in range(len(_GAPS)) for each in _effects_on(claim, means)]
    tests = holm([each.test for each in effects])
    return [each._replace(test=test) for each, test in zip(effects, tests, strict=True)]


def dependence(claim: int, outcomes: list[str], effects: Iterable[Effect]) -> claims.Finding:
    factors = {
        _FACTORS[each.factor]: None
        for each in effects
        if each.claim == claim and each.test.direction
    }
    summary = f"No factor moves {_GAPS[claim].name} by more than noise."
    if factors:
        verb = "moves" if len(factors) == 1 else "move"
        summary = f"The {' and the '.join(factors)} {verb} {_GAPS[claim].name} by more than noise."
    counts = Counter(outcomes)
    tally = "; ".join(f"{outcome} in {count}" for outcome, count in counts.most_common())
    if len(counts) == 1:
        outcome = "the same in every reading"
    elif not factors:
        outcome = "differs between readings only by noise"
    elif any(counts.keys() >= pair for pair in _OPPOSITES):
        outcome = "depends on the reading"
    else:
        outcome = "never reversed, but not the same in every reading"
    return outcome, summary, [("Readings", f"Of {len(outcomes)}: {tally}.")]


def _effects_on(claim: int, means: pd.DataFrame) -> Iterator[Effect]:
    gap = _GAPS[claim]
    rows = means[means["nodes"].between(*gap.nodes)]
    noise = timing_noise(rows, gap.first, gap.second) if gap.measure == "seconds" else None
    for factor in _FACTORS:
        # Without a budget, the start time cannot matter.
        relevant = rows[rows["max_delay"] < math.inf] if factor == "start" else rows
        by_level = {
            level: pairs(own, gap.measure, gap.first, gap.second)
            .groupby("nodes")["difference"]
            .mean()
            for level, own in relevant.groupby(factor)
        }
        for before, after in combinations(by_level, 2):
            changes = (by_level[after] - by_level[before]).dropna()
            if len(changes):
                yield Effect(claim, factor, before, after, mean_test(changes, noise))


def _described(reach: Any, start: Any, budget: Any) -> dict[str, Any]:
    return {"Reach": reach, "Start time": start, "Budget": _level(budget)}


def _main_figures(rows: pd.DataFrame, small: pd.DataFrame, medium: pd.DataFrame) -> dict[str, Any]:
    def ratio(own: pd.DataFrame, rival: str) -> float:
        return math.exp(pairs(own, "seconds", rival, "extended")["difference"].mean())

    bands = {"small": small, "medium": medium, "large": rows[rows["nodes"] >= claims.LARGE_NODES]}
    figures: dict[str, Any] = {"Classical / extended": ratio(rows, "classical")}
    for band, own in bands.items():
        figures[Heading(f"ACO / extended, {band}", "ACO / extended", band)] = ratio(own, "aco")
    errors = pairs(rows, "error_ratio", "aco", "extended")["first"]
    return figures | {"ACO's error ratio %": 100 * errors.mean()}


def _sections(
    folder: str,
    verdicts: dict[tuple[Any, ...], list[Verdict]],
    gaps: list[dict[str, Any]],
    effects: list[Effect],
) -> tuple[Section, Section]:
    """One for the report, and one for its appendix."""
    overview = [
        _described(*reading)
        | {f"Claim {place}": verdict.outcome for place, verdict in enumerate(each, start=1)}
        for reading, each in verdicts.items()
    ]
    details = [
        {"Claim": index + 1}
        | _described(*reading)
        | {"Verdict": each[index].outcome, "Figures": _in_full(each[index])}
        for index in range(len(_GAPS))
        for reading, each in verdicts.items()
    ]
    note = (
        "Student's paired test over sizes, with Holm's correction over the whole table. A change in"
        " time must also exceed the timing noise. The start time is tested only under a budget."
    )
    introduction = (
        "Each reading is judged by the same rules as the paper's tables. Without a budget the start"
        " time changes no front, so those rows differ only by the colony's seeds and by timing"
        " noise."
    )
    table = Table.of(
        f"{folder}/verdicts", "Verdicts by reading", "Claims are numbered as above.", overview
    )
    factors = Table.of(
        f"{folder}/factors", "The effect of each factor", note, map(_effect_row, effects)
    )
    figures = Table.of(f"{folder}/figures", "The figures behind the verdicts", _FIGURES, gaps)
    figures = replace(figures, long_form=Table.of("", "", "", details))
    return Section("Other readings", introduction, [table]), Section(
        "Other readings", "", [figures, factors]
    )


def _in_full(verdict: Verdict) -> str:
    return " ".join([verdict.summary, *(finding for _, finding in verdict.evidence)])


def _effect_row(effect: Effect) -> dict[str, Any]:
    test = effect.test
    return {
        "Claim": effect.claim + 1,
        "Factor": _FACTORS[effect.factor],
        "From": shown(_level(effect.before)),
        "To": shown(_level(effect.after)),
        "Sizes": test.num_pairs,
        "Change": shown(test.gap) if test.noise is None else test.as_ratio(),
        **test.p_column,
        "Beats the noise": "yes" if test.direction else "no",
    }


def _level(value: Any) -> Any:
    return "none" if value == math.inf else value
