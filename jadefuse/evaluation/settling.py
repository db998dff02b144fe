"""The warning that a watch which has only just started looks better than one that has settled."""

from dataclasses import replace

from jadefuse.environment.worlds import Worlds
from jadefuse.evaluation.watch import Watch
from jadefuse.results.site import Deadlines, SiteReport, SiteTotals
from jadefuse.results.watch import MATTERS
from jadefuse.sequential.problem import ALARM, THREAT
from jadefuse.sequential.solution import Solution


class Settling:
    """Adds up, over the fixed worlds, what a fresh watch would detect if it had settled."""

    def __init__(self, deadlines: Deadlines) -> None:
        self._site, self._pd, self._is_known = SiteTotals(deadlines), 0.0, True

    def add(self, worlds: Worlds, fresh: Solution, watch: Watch | None, *, design: int) -> None:
        """Add some of a design's worlds."""
        share = float(worlds.probability[THREAT].sum())
        if share == 0 or not self._is_known:
            return
        stops = watch.stops_if_settled() if watch else None
        if stops is None:
            self._is_known = False
            return
        self._pd += share * float(stops[-1, ALARM, :, THREAT].sum())
        self._site.add(
            worlds, replace(fresh, stops=stops, errors_by_fixed_state=None), design=design
        )

    def flattery(self, *, pd: float, site: SiteReport) -> str | None:
        """If settling lowers P_D or `timely`, over all or on a route, by more than matters."""
        if not self._is_known:
            return None
        fresh, settled = _figures(pd, site), _figures(self._pd, self._site.report())
        lowered = [name for name in fresh if fresh[name] - settled[name] > MATTERS][:2]
        if not lowered:
            return None
        changes = " and ".join(
            f"{name} from {fresh[name]:.3g} to {settled[name]:.3g}" for name in lowered
        )
        return (
            "the threat meets a watch that has only just started; one that has long been running "
            f"lowers {changes}. Add settled: true"
        )


def _figures(pd: float, site: SiteReport) -> dict[str, float]:
    figures = {"timely": site.figures.timely, "P_D": pd}
    for route in site.routes:
        figures[f"timely on {route.name}"] = route.timely.value if route.timely else None
    return {name: value for name, value in figures.items() if value is not None}
