"""What `fit` found, in words and sheets."""

from typing import Any

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import listed
from jadefuse.studies.fit.study import HELD_OUT, Fit
from jadefuse.studies.replay import agreement
from jadefuse.studies.replay import text as replay_text
from jadefuse.studies.replay.agreement import Comparison
from jadefuse.studies.replay.text import FINAL, number, shown, shown_interval, shown_observed

_IN_WORDS = {"independent": "independent looks"}


def choices(fit: Fit) -> list[str]:
    """For each truth, the model that was taken, and whether it agrees."""
    phrases = []
    for truth, chosen in fit.chosen.items():
        name = _IN_WORDS.get(chosen.model.name, chosen.model.name)
        under = f"under {fit.scenario.spec.hypotheses[truth]}"
        if not chosen.comparisons:
            phrases.append(f"{name} {under}, which the replay cannot check")
        elif chosen.agrees:
            phrases.append(f"{name} {under}")
        else:
            apart = " and ".join(each.in_words for each in chosen.comparisons if not each.is_close)
            if all(each.agrees for each in chosen.comparisons):
                apart += ", which chance could explain"
            phrases.append(f"NO MODEL AGREES {under}, and the best has {name} ({apart})")
    return phrases


def verdict(fit: Fit) -> str:
    """One sentence, or two with a check on held-out rows."""
    sentence = f"{fit.scenario.name}: {'; '.join(choices(fit))}."
    if fit.held_out:
        sentence += f" On rows held out, the log and the fit {agreement.verdict(held_out(fit))}."
    return sentence


def held_out(fit: Fit) -> list[Comparison]:
    """None without such a check."""
    if fit.held_out is None:
        return []
    return agreement.compared(fit.held_out.observation.figures, fit.held_out.computed)


def models(fit: Fit) -> Sheet:
    """Each truth's replay, and then its models."""
    rows: list[dict[str, Any]] = []
    for truth, candidates in fit.candidates.items():
        name, least = (
            fit.scenario.spec.hypotheses[truth],
            min(each.model.bic for each in candidates),
        )
        seen = {
            each.figure: each.observed.interval.estimate for each in candidates[0].comparisons or ()
        }
        blank = dict.fromkeys(("bic", "supported", "factor", "agrees", "chosen"))
        rows.append({"truth": name, "model": "(the replay)", **replay_text.final(seen), **blank})
        for each in candidates:
            comparisons = each.comparisons or []
            factor = max((one.factor for one in comparisons), default=None)
            rows.append(
                {
                    "truth": name,
                    "model": each.model.name,
                    **replay_text.final({one.figure: one.computed for one in comparisons}),
                    "bic": each.model.bic - least,
                    "supported": bool(each.is_supported),
                    "factor": factor if factor != float("inf") else None,
                    "agrees": bool(each.agrees) if comparisons else None,
                    "chosen": each is fit.chosen[truth],
                }
            )
    notes = [
        "bic is above the least; supported: it beats simpler models and no likelier one refutes it",
        "it agrees within a factor of 2 of the replay, or under its limit if that saw no errors",
    ]
    if any(each.comparisons is None for of_truth in fit.candidates.values() for each in of_truth):
        notes.append("a model with no figures was too much work to evaluate")
    styles = dict.fromkeys(FINAL.values(), number) | {
        "bic": "{:,.1f}".format,
        "factor": "{:.3g}".format,
    }
    for_people = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    return Sheet(
        list(rows[0]), rows, styles, title="Models, in sample", notes=notes, for_people=for_people
    )


def fitted(fit: Fit) -> Sheet:
    """The written scenario's figures, with their intervals, beside the replay's."""
    computed, rows = fit.figures, []
    for figure in filter(computed.__contains__, FINAL):
        interval, seen = fit.intervals.get(figure), fit.observation.figures.get(figure)
        _, low, high = shown_interval(figure, interval) if interval else (None, None, None)
        rows.append(
            {
                "quantity": f"final.{FINAL[figure]}",
                "fitted": shown(figure, computed[figure]),
                "low": low,
                "high": high,
                "replay": shown_observed(figure, seen).estimate if seen else None,
                "runs": seen.runs if seen else None,
                "bursts": seen.bursts if seen else None,
            }
        )
    notes = [f"{replay_text.ABOUT_INTERVALS} and fitting again", *fit.observation.notes]
    if not fit.intervals:
        notes[0] = "there are no intervals: the log is too short, or they were too much work"
    for truth, name in enumerate(fit.scenario.spec.hypotheses):
        if truth not in fit.chosen:
            notes.append(f"nothing is fitted under {name}, which stays as written")
    if fit.moved_backgrounds:
        names = listed(fit.moved_backgrounds)
        notes[-1] += f", but for the background in the counts of {names}"
    if fit.scenario.spec.settled:
        notes.append(replay_text.ABOUT_SETTLED)
    notes += fit.left_out
    if fit.replaced:
        notes.append(f"the log takes the place of {listed(fit.replaced)}")
    styles = dict.fromkeys(("fitted", "low", "high", "replay"), number)
    return Sheet(list(rows[0]), rows, styles, title="The fitted scenario, in sample", notes=notes)


def checked(fit: Fit) -> Sheet | None:
    """The held-out rows, as `replay` would show them."""
    if fit.held_out is None:
        return None
    observation, computed = fit.held_out
    errors = {name: each for name, each in observation.figures.items() if name in FINAL}
    return replay_text.sheet(
        replay_text.rows(errors, computed, fit.scenario.spec.hypotheses),
        title=f"Held out: the last {HELD_OUT:.0%} of each truth's rows",
        notes=[
            "estimate is from those rows; computed is from the same models, fitted to the others"
        ],
    )
