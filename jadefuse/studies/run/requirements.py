"""What was asked of a scenario, in plain words, and the verdict on it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from jadefuse.output.formats import plain_numbers
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted, listed, rounded_up
from jadefuse.output.scenario import world
from jadefuse.results.report import PlainReport
from jadefuse.scenario.schema.spec import ExpectationSpec
from jadefuse.scenario.syntax.tree import Path
from jadefuse.studies import verdict
from jadefuse.studies.check import weak_routes
from jadefuse.studies.check.expectations import expectations
from jadefuse.studies.rows import headline
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import what_it_does
from jadefuse.studies.run.text.tables import VERDICTS
from jadefuse.studies.verdict import Verdict

_Style = Callable[[float, Iterable[float]], str]

_ERROR = "error of computation"
_FIGURES: dict[object, tuple[str, _Style]] = {
    "pd": ("threats detected", plain_numbers.chance),
    "pf": ("clear encounters that alarm", plain_numbers.chance),
    "timely": ("threats caught in time", plain_numbers.chance),
    "false_alarms_per_hour": ("false alarms", plain_numbers.frequency),
    "cost_per_hour": ("cost an hour", plain_numbers.number),
}


class Requirement(NamedTuple):
    """An expectation, or one of the last stage's targets."""

    name: str
    required: str
    bounds: list[float]
    """Those in `required`. No figure may be rounded across one."""
    figure: str
    error: str
    """Empty if it is exact."""
    verdict: Verdict
    weak_on: str | None
    """The routes on which it fails, if it holds on average."""


def asked_of(report: PlainReport) -> list[Requirement]:
    """The scenario's `expect` block, and then its targets."""
    checks = list(expectations(report))
    weak_on = {weak.requirement: weak.plainly_where for weak in weak_routes.among(checks, report)}
    asked = []
    for check in checks:
        name, style = _in_words(check.path, written=check.name)
        required, bounds = _bounds(report.scenario.spec.expect[check.name], style)
        asked.append(
            Requirement(
                name=name,
                required=required,
                bounds=bounds,
                figure="none" if check.value is None else style(check.value, bounds),
                error=_error(check.error, of=check.value),
                verdict=check.verdict,
                weak_on=weak_on.get(check.name),
            )
        )
    if targets := report.targets:
        chance, pd, pf = plain_numbers.chance, targets.pd, targets.pf
        asked += [
            Requirement(
                name="the target for threats detected",
                required=f"at least {chance(pd, [pd])}",
                bounds=[pd],
                figure=chance(report.pd, [pd]),
                error=_error(report.errors.pd, of=report.pd),
                verdict=verdict.of_final_pd(report, at_least=pd),
                weak_on=weak_on.get("target P_D"),
            ),
            Requirement(
                name="the target for clear encounters that alarm",
                required=f"at most {chance(pf, [pf])}",
                bounds=[pf],
                figure=chance(report.pf, [pf]),
                error=_error(report.errors.pf, of=report.pf),
                verdict=verdict.of_final_pf(report, at_most=pf),
                weak_on=None,
            ),
        ]
    return asked


def sheet(report: PlainReport, asked: Sequence[Requirement]) -> Sheet:
    """A row for each requirement, in words and not for programs."""
    rows = [
        {
            "what": each.name,
            "required": each.required,
            "found": each.figure,
            _ERROR: each.error or "none",
            "verdict": f"only on average: MISSED on {each.weak_on}"
            if each.weak_on
            else VERDICTS[each.verdict],
        }
        for each in asked
    ]
    header = [key for key in rows[0] if key != _ERROR or any(each.error for each in asked)]
    return Sheet(header, rows, {}, notes=world.fit_notes(report.scenario))


def is_good(report: PlainReport, asked: Sequence[Requirement]) -> bool | None:
    """None if nothing was asked, or if the figures are too rough or too flattering to tell."""
    if any(each.verdict is Verdict.MISSED or each.weak_on for each in asked):
        return False
    is_close = any(each.verdict is Verdict.TOO_CLOSE for each in asked)
    is_in_doubt = is_close or report.accuracy.shortfall or report.site.doubts(pd=report.pd)
    return True if asked and not is_in_doubt else None


def doubts_of_accuracy(report: PlainReport) -> list[str]:
    """What the solver's error leaves open about a design that a search found, each as a clause."""
    clauses = []
    if report.accuracy.shortfall:
        clauses.append("its figures are less accurate than was asked")
    if any(each.verdict is Verdict.TOO_CLOSE for each in asked_of(report)):
        clauses.append("one of the scenario's own requirements is too close to call")
    return clauses


def sentence(report: PlainReport, asked: Sequence[Requirement]) -> str:
    """What the system does, and whether that is what was asked."""
    words = [report.scenario.name, *_against_them(asked), _what_it_does(report, asked)]
    ending = ", to less accuracy than was asked" if report.accuracy.shortfall else ""
    if doubts := report.site.doubts(pd=report.pd):
        ending += f"; but {', and '.join(doubts)}"
    if report.found:
        from jadefuse.output.scenario import found_route

        ending += f". {found_route.claim(report.found)[0].capitalize()}"
    if world.is_fitted(report.scenario):
        ending += f". {world.CHECK_THE_FIT}"
    return f"{' '.join(words)}{ending}."


def _what_it_does(report: PlainReport, asked: Sequence[Requirement]) -> str:
    """In the words of a sweep's row. `RowOutcome.of` would check the expectations again."""
    outcome = RowOutcome(
        pd=report.pd,
        pf=report.pf,
        best_look=headline.best_look(report),
        kinds=headline.kinds(report),
        site=report.site,
        time_matters=report.time_matters,
        bounds=tuple(bound for each in asked for bound in each.bounds),
    )
    return what_it_does(outcome)


def _against_them(asked: Sequence[Requirement]) -> Iterator[str]:
    missed = [each.name for each in asked if each.verdict is Verdict.MISSED]
    close = [each.name for each in asked if each.verdict is Verdict.TOO_CLOSE]
    weak = [f"{each.name} on {each.weak_on}" for each in asked if each.weak_on]
    if missed:
        yield f"misses {len(missed)} of {counted(len(asked), 'requirement')} ({listed(missed)}): it"
    elif weak:
        yield f"passes only on average, and misses {' and '.join(weak)}: it"
    elif close:
        yield f"is too close to call on {listed(close)}: it"
    elif asked:
        yield f"meets {'its requirement' if len(asked) == 1 else 'all its requirements'}: it"


def _error(error: float, *, of: float | None) -> str:
    """As a share of the figure, since that may be shown as a chance, or as one in so many."""
    if not error:
        return ""
    if not of:
        return f"+/- {rounded_up(error)}"
    return f"+/- {float(rounded_up(100 * error / abs(of))):g}% of it"


def _in_words(path: Path, *, written: str) -> tuple[str, _Style]:
    """A figure with no plain name keeps its path."""
    match path:
        case ("final", figure) if figure in _FIGURES:
            return _FIGURES[figure]
        case ("weakest", figure) if figure in _FIGURES:
            name, style = _FIGURES[figure]
            return f"{name} on the weakest route", style
        case ("conditions", condition, state, figure) if figure in _FIGURES:
            name, style = _FIGURES[figure]
            return f"{name} when {condition} is {state}", style
        case ("final", "distance_left", level):
            return f"metres left at an alarm ({level})", plain_numbers.number
        case ("cost", truth):
            return f"expected cost under {truth}", plain_numbers.number
    return written, plain_numbers.number


def _bounds(wanted: ExpectationSpec, style: _Style) -> tuple[str, list[float]]:
    """An expectation's bounds in words, and as numbers."""
    named = {}
    if wanted.about is not None:
        within = wanted.within or 0.0
        named = {"from": wanted.about - within, "to": wanted.about + within}
    limits = {"at least": wanted.at_least, "at most": wanted.at_most}
    named |= {word: bound for word, bound in limits.items() if bound is not None}
    text = " and ".join(f"{word} {style(bound, [bound])}" for word, bound in named.items())
    return text.replace(" and to ", " to "), [*named.values()]
