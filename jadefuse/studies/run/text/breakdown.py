"""A fixed condition's states side by side: which makes the misses, and which the false alarms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import (
    amount,
    hourly_rate,
    listed,
    metres,
    percent,
    probability,
    rounded_up,
)
from jadefuse.results.conditions import StateReport
from jadefuse.results.report import PlainReport
from jadefuse.results.site import SiteFigures

MOST_ROWS = 12
_LEAST_EXCESS = 0.01  # of a share over a probability, for it to be worth a remark
_ROUNDING = 1e-13  # 1 - P_D below this is not known well enough to share out


@dataclass(frozen=True, kw_only=True)
class StateRow:
    """One state, or all the states that are not shown. A figure that is undefined is None."""

    name: str
    if_clear: float
    """Its probability when there is no threat."""
    if_threat: float
    """Its probability when there is one; several threats are weighted by their priors."""
    pd: float | None
    pf: float | None
    share_of_misses: float | None
    share_of_false_alarms: float | None
    mean_time: float | None
    cost: float | None
    site: SiteFigures


def rows(report: PlainReport, condition: str, *, every_state: bool = False) -> list[StateRow]:
    """In the scenario's order. Of very many, the weakest, those with most errors, and the rest."""
    states = _each_state(report, condition)
    if every_state or len(states) <= MOST_ROWS:
        return states
    ranked = sorted(range(len(states)), key=lambda index: _importance(states[index]), reverse=True)
    if weakest := _least_timely(states):
        ranked.sort(key=lambda index: states[index] is not weakest)
    shown, rest = sorted(ranked[: MOST_ROWS - 1]), ranked[MOST_ROWS - 1 :]
    others = _together([states[index] for index in rest], clear_prior=report.scenario.spec.prior[0])
    return [*(states[index] for index in shown), others]


def title(report: PlainReport, condition: str) -> str:
    """A condition's name, and whether the system knows its state."""
    if any(each.known for each in report.scenario.conditions if each.name == condition):
        return f"By {condition} (known)"
    return f"By {condition} (hidden)"


def sheets(report: PlainReport, *, every_state: bool) -> Iterator[Sheet]:
    """A table for each fixed condition."""
    for condition, states in report.conditions.items():
        shown = rows(report, condition, every_state=every_state)
        same_for_all = all(len(set(state.probability)) == 1 for state in states.values())
        cells = [_cells(report, row, one_probability=same_for_all) for row in shown]
        each = _each_state(report, condition)
        is_route = _moves_the_target(report, condition)
        notes = [
            *([] if report.site.is_still else _weakest(each, is_route=is_route)),
            *_most_error_prone(each),
            *_unsettled(states),
        ]
        if len(shown) < len(states):
            notes.append(f"{len(shown) - 1} of {len(states):,} states; --all shows every one")
        if report.accuracy.estimate is not None:
            notes.append(_errors(list(states.values())))
        yield Sheet(
            header=list(cells[0]),
            rows=cells,
            styles=_STYLES,
            title=title(report, condition),
            notes=notes,
        )


def _chance(value: float) -> str:
    return f"{value:.4g}"


_STYLES = {
    "probability": _chance,
    "if clear": _chance,
    "if threat": _chance,
    "P_D": probability,
    "P_F": probability,
    "misses": percent,
    "false alarms": percent,
    "mean step": amount,
    "cost": amount,
    "an hour": hourly_rate,
    "cost an hour": amount,
    "timely": probability,
    "metres left": metres,
}


def _cells(report: PlainReport, row: StateRow, *, one_probability: bool) -> dict[str, object]:
    cells: dict[str, object] = {"state": row.name}
    if one_probability:
        cells["probability"] = row.if_clear
    else:
        cells |= {"if clear": row.if_clear, "if threat": row.if_threat}
    cells |= {"P_D": row.pd, "P_F": row.pf}
    if report.timely is not None or report.site.is_partly_still:
        cells["timely"] = row.site.timely
        cells["metres left"] = row.site.distance_left and row.site.distance_left.median
    cells |= {"misses": row.share_of_misses, "false alarms": row.share_of_false_alarms}
    if report.is_watch:
        cells["an hour"] = row.site.false_alarms_per_hour
    elif report.stages:  # in a watch, the mean step is mostly the horizon
        cells["mean step"] = row.mean_time
    if report.cost_per_hour:  # `cost` ends at the first alarm, so a noisy state would look cheap
        cells["cost an hour"] = row.site.cost_per_hour
    elif any(report.cost):
        cells["cost"] = row.cost
    return cells


def _each_state(report: PlainReport, condition: str) -> list[StateRow]:
    states, priors = report.conditions[condition], report.scenario.spec.prior
    chances = np.array([state.probability for state in states.values()])
    if_clear = chances[:, 0]
    if_threat = np.average(chances[:, 1:], axis=1, weights=priors[1:] if len(priors) > 2 else None)
    # P(state | miss) is in proportion to P(state | threat) (1 - P_D given the state)
    misses = if_threat * [1 - (state.pd or 0.0) for state in states.values()]
    false_alarms = if_clear * [state.pf or 0.0 for state in states.values()]
    if report.is_watch:  # P_F levels off at 1, and would hide a noisy state
        rates = [state.site.figures.false_alarms_per_hour or 0.0 for state in states.values()]
        false_alarms = if_clear * rates
    miss_shares = _shares(misses.clip(min=0).tolist(), least_total=_ROUNDING)
    false_alarm_shares = _shares(false_alarms.tolist(), least_total=0.0)
    return [
        StateRow(
            name=name,
            if_clear=float(if_clear[index]),
            if_threat=float(if_threat[index]),
            pd=state.pd,
            pf=state.pf,
            share_of_misses=None if state.pd is None else miss_shares[index],
            share_of_false_alarms=None if state.pf is None else false_alarm_shares[index],
            mean_time=state.mean_time,
            cost=state.cost,
            site=state.site.figures,
        )
        for index, (name, state) in enumerate(states.items())
    ]


def _shares(parts: list[float], *, least_total: float) -> Sequence[float | None]:
    total = sum(parts)
    if total <= least_total:
        return [None] * len(parts)
    return [part / total for part in parts]


def _importance(row: StateRow) -> tuple[float, float]:
    """The larger of its two shares; where those tie, the likelier state matters more."""
    share = max(row.share_of_misses or 0.0, row.share_of_false_alarms or 0.0)
    return share, row.if_clear + row.if_threat


def _together(states: Sequence[StateRow], *, clear_prior: float) -> StateRow:
    """The figures given that one of these states holds."""
    if_clear, if_threat = [row.if_clear for row in states], [row.if_threat for row in states]
    overall = [clear_prior * row.if_clear + (1 - clear_prior) * row.if_threat for row in states]
    return StateRow(
        name=f"({len(states):,} others)",
        if_clear=sum(if_clear),
        if_threat=sum(if_threat),
        pd=_mean([row.pd for row in states], weights=if_threat),
        pf=_mean([row.pf for row in states], weights=if_clear),
        share_of_misses=_total([row.share_of_misses for row in states]),
        share_of_false_alarms=_total([row.share_of_false_alarms for row in states]),
        mean_time=_mean([row.mean_time for row in states], weights=overall),
        cost=_mean([row.cost for row in states], weights=overall),
        site=SiteFigures(
            false_alarms_per_hour=_mean(
                [row.site.false_alarms_per_hour for row in states], weights=if_clear
            ),
            timely=_mean([row.site.timely for row in states], weights=if_threat),
            cost_per_hour=_mean([row.site.cost_per_hour for row in states], weights=if_clear),
        ),
    )


def _mean(values: Sequence[float | None], *, weights: Sequence[float]) -> float | None:
    possible = [pair for pair in zip(values, weights, strict=True) if pair[1] > 0]
    if not possible or any(value is None for value, _ in possible):
        return None
    return sum((value or 0.0) * weight for value, weight in possible) / sum(weights)


def _total(values: Sequence[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return sum(defined) if defined else None


def _moves_the_target(report: PlainReport, condition: str) -> bool:
    routes = report.scenario.routes
    return routes is not None and any(each.name == condition for each in routes.conditions)


def _least_timely(states: Sequence[StateRow]) -> StateRow | None:
    timed = [row for row in states if row.site.timely is not None]
    return min(timed, key=lambda row: row.site.timely or 0.0, default=None)


def _unsettled(states: Mapping[str, StateReport]) -> Iterator[str]:
    if names := [name for name, state in states.items() if state.site.unsettled_rate]:
        yield f"the false-alarm rate has not settled in {listed(names)}"


def _weakest(states: Sequence[StateRow], *, is_route: bool) -> Iterator[str]:
    """The state in which a threat is least often answered in time. Of routes, however slightly."""
    timely = {row.name: row.site.timely for row in states if row.site.timely is not None}
    least_spread = _ROUNDING if is_route else _LEAST_EXCESS
    if timely and max(timely.values()) - min(timely.values()) > least_spread:
        weakest = min(timely, key=timely.__getitem__)
        least = probability(timely[weakest])
        if is_route:
            yield f"the weakest is {weakest}: timely {least}"
        else:
            yield f"timely is least in {weakest}: {least} (not a route: the target is the same)"


def _most_error_prone(states: Sequence[StateRow]) -> Iterator[str]:
    """The state whose share of the errors most exceeds its probability, for each kind of error."""
    worst = max(states, key=lambda row: (row.share_of_misses or 0.0) - row.if_threat)
    share, chance = worst.share_of_misses or 0.0, worst.if_threat
    if share - chance > _LEAST_EXCESS:
        yield f"{worst.name}: {percent(chance)} of threats, but {percent(share)} of all misses"
    worst = max(states, key=lambda row: (row.share_of_false_alarms or 0.0) - row.if_clear)
    share, chance = worst.share_of_false_alarms or 0.0, worst.if_clear
    if share - chance > _LEAST_EXCESS:
        yield (
            f"{worst.name}: {percent(chance)} of clear cases, "
            f"but {percent(share)} of all false alarms"
        )


def _errors(states: Sequence[StateReport]) -> str:
    in_pd = rounded_up(max(state.errors.pd for state in states))
    in_pf = rounded_up(max(state.errors.pf for state in states))
    return f"estimated error in a state's P_D at most {in_pd}, and in its P_F {in_pf}"
