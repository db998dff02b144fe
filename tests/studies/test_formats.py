"""Studies as Markdown and tables."""

from helpers import APPROACHING, SCENARIOS


def test_studies_as_markdown_and_a_randomized_rule(cli):
    assert "| approaching | 0.994730 |" in cli("compare", APPROACHING, "--format", "markdown").out
    setting = "--set", "fusion.verdict.mode=randomized"
    table = cli("explain", SCENARIOS / "shared-sensor.yaml", *setting).out
    assert f"threat with probability {(0.03 - 0.0282) / 0.1358:.6g}" in table
