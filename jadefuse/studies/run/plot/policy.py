"""A policy's regions: which action it takes, over the number of looks and log L."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jadefuse.output.plots.canvas import COLOURS, label
from jadefuse.stopping_rules import Policy

HEIGHT = 4.0
"""Inches."""

_ROWS, _MOST_COLUMNS = 600, 1200  # of the picture
_DISMISS, _ALARM = "#E8E8E8", COLOURS[1]
_LOOKS = (COLOURS[5], COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4], "#F0E442", "#555555")


def draw(part: SubFigure, *, policy: Policy, stages: Sequence[str]) -> None:
    """Draw the regions from the first look on. A long horizon shows evenly spaced steps."""
    axes = part.subplots()
    steps = len(policy.actions) - 1
    borders = [math.log10(ratio) for row in policy.from_ratios[1:] for ratio in row[1:]]
    low, high = min([0.0, *borders]), max([0.0, *borders])
    margin = 0.08 * (high - low) or 1.0
    low, high = low - margin, high + margin

    ratios = 10 ** (low + (np.arange(_ROWS) + 0.5) * (high - low) / _ROWS)
    shown = np.linspace(1, steps, min(steps, _MOST_COLUMNS)).round().astype(int).tolist()
    actions = np.array(
        [
            np.take(policy.actions[k], np.searchsorted(policy.from_ratios[k], ratios, "right") - 1)
            for k in shown
        ]
    )
    names = {Policy.DISMISS: "dismiss", Policy.ALARM: "alarm"}
    names |= {network: f"look: {label(name)}" for network, name in enumerate(stages)}
    colours = [_DISMISS, _ALARM, *(_LOOKS[n % len(_LOOKS)] for n in range(len(stages)))]
    axes.imshow(
        actions.T,
        cmap=ListedColormap(colours),
        vmin=Policy.DISMISS - 0.5,
        vmax=len(stages) - 0.5,
        extent=(0.5, steps + 0.5, low, high),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    (start,) = axes.plot([0], [0], "ko", markersize=4, clip_on=False)
    start.set_label(f"start, with {label(stages[policy.first_network])}")

    colour_of = dict(zip(names, colours, strict=True))
    order = [Policy.ALARM, *reversed(range(len(stages))), Policy.DISMISS]
    patches = [Patch(color=colour_of[a], label=names[a]) for a in order if (actions == a).any()]
    axes.legend(handles=[*patches, start], loc="upper left", bbox_to_anchor=(1.01, 1))
    axes.set_xlim(0, steps + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(visible=False)
    axes.set_xlabel("looks so far")
    axes.set_ylabel(r"$\log_{10} L$")
    axes.set_title("the policy: what it does after each look")
