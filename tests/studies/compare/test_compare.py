"""compare, and the Pareto front."""

import random
from dataclasses import replace

from jadefuse.results.errors import HeadlineErrors
from jadefuse.results.site import SiteFigures, SiteReport
from jadefuse.studies.rows.outcome import RowOutcome, pareto
from jadefuse.studies.rows.pages import _verdict

from helpers import APPROACHING, SCENARIOS, STUDY_COLUMNS, assert_close


def test_pareto_against_its_definition():
    draw = random.Random(0)
    points = [[draw.randint(0, 4) for _ in range(4)] for _ in range(300)]
    expected = [
        not any(other != point and all(map(int.__le__, other, point)) for other in points)
        for point in points
    ]
    outcomes = [RowOutcome(pd=1 - a / 4, pf=b / 4, mean_time=c, cost=d) for a, b, c, d in points]
    assert pareto(outcomes) == expected


def test_a_difference_within_the_errors_decides_no_pareto_verdict():
    errors = HeadlineErrors(pd=1e-5, pf=1e-9, mean_time=1e-3, cost=1e-3)
    first = RowOutcome(pd=0.9, pf=1e-6, mean_time=10, cost=5, errors=errors)
    assert pareto([first, replace(first, pd=0.90001, cost=4.999)]) == [True, True]
    assert pareto([first, replace(first, pd=0.89999, cost=4.99)]) == [False, True]
    assert pareto([first, replace(first, pf=1.01e-6, cost=4.99)]) == [True, True]


def test_compare(cli, write):
    ran = cli(
        "compare",
        APPROACHING,
        write("bad.yaml", "x"),
        SCENARIOS / "degraded.yaml",
        "--format",
        "json",
    )
    assert ran.status == 2
    assert list(ran.lines[0]) == ["scenario", *STUDY_COLUMNS]
    assert [row["status"][:7] for row in ran.lines] == ["ok", "invalid", "ok"]
    assert_close(ran.lines[0], {"mean_time": 15.2552, "cost": 83.4049}, rel=1e-5)


def test_the_best_at_detection_is_described_by_the_figure_that_chose_it():
    def outcome(pd, timely, **others):
        site = SiteReport(figures=SiteFigures(timely=timely))
        return RowOutcome(pd=pd, pf=0.1, cost=1, site=site, **others)

    outcomes = [outcome(0.99, 0.5, time_matters=True), outcome(0.9, 0.9)]
    assert "is early, which catches 90% of threats in time" in _verdict(["late", "early"], outcomes)
