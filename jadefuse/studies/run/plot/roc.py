"""ROC space: each sensor's and centre's P_D against its P_F."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import SubFigure

from jadefuse.output.formats.text import listed
from jadefuse.output.plots import labels
from jadefuse.output.plots.canvas import COLOURS, MARKERS, label, tiny
from jadefuse.results.report import PlainReport

HEIGHT = 5.0
"""Inches."""

_NAMED_UP_TO = 24  # points
_MOST_VECTOR_POINTS = 5000  # more of the earlier steps are all drawn, but as pixels


def draw(part: SubFigure, report: PlainReport) -> None:
    """A point for each vertex that decides, at the last step, and a line for earlier steps."""
    axes = part.subplots()
    spec = report.scenario.spec
    rates = {name: report.rates(name) for name in report.deciding}
    is_long = spec.steps * len(rates) > _MOST_VECTOR_POINTS
    kinds = {"sensor": [name for name in spec.sensors if name in rates], "centre": [*spec.fusion]}
    names_at = defaultdict(list)
    for kind, (title, names) in enumerate(kinds.items()):
        colour, points = COLOURS[kind], []
        for name in names:
            pd, pf = rates[name]
            if np.ptp(pd) > 0 or np.ptp(pf) > 0:
                axes.plot(pf, pd, color=colour, lw=0.8, alpha=0.5, rasterized=is_long, zorder=1.8)
            points.append((float(pf[-1]), float(pd[-1])))
            names_at[points[-1]].append(name)
        if points:  # a sensor's disc stays visible on a centre's square
            x, y = np.transpose(list(dict.fromkeys(points)))
            axes.plot(x, y, MARKERS[kind], color=colour, label=title, ms=6 + kind, zorder=3 - kind)
    axes.plot(
        [report.pf], [report.pd], "o", markersize=13, fillstyle="none", color="k", label="final"
    )

    finals = [pf for pf, _ in names_at]
    if tiny(finals):
        least = min(pf for pf in finals if pf > 0) / 5
        chance = np.geomspace(least, 1, 100)
        axes.set_xscale("log")
        axes.set_xlim(least, 1.02)
    else:
        most = min(1.0, 1.5 * max(pf.max() for _, pf in rates.values()) or 1.0)
        chance = np.array([0.0, 1.0])
        axes.set_xlim(-0.02 * most, 1.02 * most)
    axes.plot(chance, chance, ":", color="0.5", label="chance")
    axes.set_ylim(-0.02, 1.05)
    axes.set_xlabel("$P_F$, false-alarm probability")
    axes.set_ylabel("$P_D$, detection probability")
    title = "ROC space"
    if spec.steps > 1:
        title += f" at step {spec.steps:,}; lines show earlier steps"
    axes.set_title(title)
    axes.legend(loc="lower right")

    shown = [point for point in names_at if point[0] >= axes.get_xlim()[0]]
    if hidden := [name for point in names_at if point not in shown for name in names_at[point]]:
        axes.set_xlabel(f"{axes.get_xlabel()}\noff the axis, at 0: {label(listed(hidden))}")
    named = [
        labels.Label(label(listed(names_at[point], most=4)), *point)
        for point in shown
        if len(shown) <= _NAMED_UP_TO or report.scenario.final in names_at[point]
    ]
    labels.write(axes, named, avoid=np.array(shown), size=9)
