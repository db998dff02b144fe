"""How the search spends its trials. Counts, never seconds, so that every machine decides alike."""

import math
from typing import NamedTuple

_FEWEST_TRIALS, _MOST_TRIALS = 600, 2400
_TRIAL_WORK = 500_000  # stages times steps times hidden states, over all the default's trials
_FINE_WORK = 200_000  # the same times cells, in one trial on the fine mesh
_MOST_FINE_CELLS = 2048
_COARSE_SHARE = 0.65  # of the generations


class Schedule(NamedTuple):
    """The first generation is `guesses`; each later one tries a point for each member."""

    guesses: int
    population: int
    coarse_generations: int
    fine_generations: int
    adjusting_generations: int
    """After a confirmation has shown that the trials were too hopeful."""
    coarse_cells: int
    fine_cells: int


def plan_search(
    *, coordinates: int, stages: int, steps: int, hidden_states: int, evaluations: int | None
) -> Schedule:
    """For about `evaluations` trials; by default, fewer where each takes longer.

    A stage with a delay or a timeout counts as several `stages`, one for each copy of its states.
    """
    work = stages * steps * hidden_states
    trials = evaluations or min(max(_TRIAL_WORK // work, _FEWEST_TRIALS), _MOST_TRIALS)
    population = min(max(trials // 20, 4), 12 + 8 * coordinates)
    guesses = min(3 * population, trials)
    generations = (trials - guesses) // population
    coarse_generations = math.floor(_COARSE_SHARE * generations)

    # A walk of N steps crosses the band in shifts of about 1 / sqrt(N) of it, or larger ones.
    coarse_cells = max(round(6 * math.sqrt(steps)), min(_FINE_WORK // work // 8, 256), 96)
    return Schedule(
        guesses=guesses,
        population=min(population, guesses),
        coarse_generations=coarse_generations,
        fine_generations=generations - coarse_generations,
        adjusting_generations=min(generations, 3),
        coarse_cells=coarse_cells,
        fine_cells=max(3 * coarse_cells, min(_FINE_WORK // work, _MOST_FINE_CELLS)),
    )
