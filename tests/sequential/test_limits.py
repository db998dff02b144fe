"""What a study shows when a solver meets its limits."""

from helpers import APPROACHING, assert_close


def test_a_point_past_a_limit_keeps_the_figures_reached(cli, monkeypatch):
    monkeypatch.setattr("jadefuse.sequential.grid.MOST_CELLS", 5000)
    vary = "--vary", "solver.tolerance=0.5,1e-9", "--method", "grid", "--format", "json"
    ran = cli("sweep", APPROACHING, *vary)
    assert (ran.status, ran.lines[1]["status"][:6], ran.lines[1]["pareto"]) == (3, "limit:", False)
    assert_close(ran.lines[1]["pd"], 0.994730, rel=1e-4)
