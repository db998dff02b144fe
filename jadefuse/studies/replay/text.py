"""A replay's figures, as rows and as its JSON."""

from collections.abc import Mapping
from typing import Any

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, probability
from jadefuse.studies.replay.agreement import Comparison
from jadefuse.studies.replay.observed import MEANS, MISS, PF, RATE, Observed
from jadefuse.studies.simulate.confidence import CONFIDENCE, Interval

FINAL = {MISS: "pd", PF: "pf", RATE: RATE}
"""Each figure's name in the result, which shows P_D and not the chance of a miss."""
ABOUT_INTERVALS = (
    f"low and high are approximate {CONFIDENCE:.0%} intervals, from leaving out blocks of time"
)
ABOUT_SETTLED = "the replay and the computed figures both start the watch afresh, and not settled"


def shown(figure: str, value: float | None) -> float | None:
    """A figure as the result shows it."""
    return 1 - value if figure == MISS and value is not None else value


def shown_interval(figure: str, interval: Interval) -> Interval:
    """The same for an interval."""
    estimate, low, high = interval
    return Interval(1 - estimate, 1 - high, 1 - low) if figure == MISS else interval


def shown_observed(figure: str, observed: Observed) -> Interval:
    """The same for what a log shows. An encounter that stays undecided is no detection."""
    interval = shown_interval(figure, observed.interval)
    return interval._replace(estimate=interval.estimate - observed.undecided * (figure == MISS))


def number(value: float) -> str:
    """A probability, a rate or a step."""
    return probability(value) if value <= 1 else amount(value)


def rows(
    observed: Mapping[str, Observed], computed: Mapping[str, float], hypotheses: list[str]
) -> list[dict[str, Any]]:
    """One for each figure that the log shows."""
    names = {figure: f"final.{name}" for figure, name in FINAL.items()}
    names |= {figure: f"mean.{name}" for figure, name in zip(MEANS, hypotheses, strict=True)}
    table = []
    for figure in filter(observed.__contains__, names):
        interval = shown_observed(figure, observed[figure])
        pair = Comparison(figure, observed[figure], computed[figure]) if computed else None
        table.append(
            {
                "quantity": names[figure],
                **interval._asdict(),
                "computed": shown(figure, computed.get(figure)),
                "ratio": pair.ratio if pair else None,
                "inside": bool(pair.is_inside) if pair else None,
                "runs": observed[figure].runs,
                "bursts": observed[figure].bursts,
            }
        )
    return table


def sheet(
    table: list[dict[str, Any]],
    *,
    title: str,
    notes: list[str],
    document: dict[str, Any] | None = None,
) -> Sheet:
    """Those rows."""
    styles = dict.fromkeys(("estimate", "low", "high", "computed"), number)
    styles |= {"ratio": "{:.3g}".format, "runs": "{:,}".format, "bursts": "{:,}".format}
    return Sheet(list(table[0]), table, styles, title=title, notes=notes, document=document)


def figures(observed: Mapping[str, Observed], hypotheses: list[str]) -> dict[str, Any]:
    """`final`, `mean` and `intervals`, with null for what the log does not show."""
    seen = {name: shown_observed(name, each) for name, each in observed.items()}
    return {
        "final": {
            key: seen[name].estimate if name in seen else None for name, key in FINAL.items()
        },
        "mean": {
            truth: seen[name].estimate if name in seen else None
            for name, truth in zip(MEANS, hypotheses, strict=True)
        },
        "intervals": {
            key: list(seen[name][1:]) if name in seen else None for name, key in FINAL.items()
        },
    }


def final(values: Mapping[str, float]) -> dict[str, float | None]:
    """Computed figures, by their names in `final`."""
    return {key: shown(name, values.get(name)) for name, key in FINAL.items()}
