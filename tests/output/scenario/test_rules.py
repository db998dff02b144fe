"""Stopping rules in words, in every output."""

import pytest

from jadefuse.output.scenario import rules

from helpers import REFERENCE, scenario

NARROWING, TWO_OF_THREE = REFERENCE / "narrowing.yaml", REFERENCE / "two-of-three.yaml"


def stages(*keys, sensor="{pd: 0.8, pf: 0.2}", steps=8):
    lines = [f"- {{output: a, {each}}}\n" for each in keys]
    return f"steps: {steps}\nsensors: {{a: {sensor}}}\nstages:\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            "thresholds: {lower: 0.25, upper: 16}",
            "dismiss at L <= 0.25, alarm at L >= 16, forced at L >= 2",
        ),
        (
            "window: {hits: 2, of: 3}",
            "alarm at 2 hits in the last 3 looks, dismiss only at the end",
        ),
        ("thresholds: {upper: 4}, delay: 1", "wait 1 step, dismiss only at the end, alarm at"),
        ("thresholds: {upper: 4}", "dismiss only at the end, alarm at L >= 4"),
        ("thresholds: {lower: 0.5}, forced: 1", "alarm only at the end, forced at L >= 1"),
        ("targets: {pd: 1, pf: 0.1}", "dismiss at L = 0, alarm at L >= 10"),
        ("thresholds: {upper: 20 - 2*k}", "L >= 18 to 4 by step"),
        ("thresholds: {upper: 2 + abs(k - 4)}", "L >= between 2 and 6 by step"),
        (
            "thresholds: {upper: [never, never, never, 9, never, never, never, 3]}",
            "L >= 9 to 3 (at steps 4, 8, else never)",
        ),
        (
            "thresholds: {upper: [never, never, 4, 4, 4, 4, 4, 4]}",
            "L >= 4 (from step 3, else never)",
        ),
        ("thresholds: {upper: 4}, min_steps: 3", "tested from step 3"),
        ("thresholds: {upper: 4}, min_steps: 3, looks: [2, 5]", "tested at step 5"),
        ("thresholds: {upper: 4}, looks: [2, 3, 4]", "tested at steps 2 to 4"),
        ("thresholds: {upper: 4}, looks: [1, 2, 3, 5, 6, 7, 8]", "at 7 of the steps from 1 to 8"),
    ],
)
def test_a_rule_in_words(keys, expected):
    (rule,) = scenario(stages(keys)).rules
    assert expected in ", ".join(rules.description(rule))


@pytest.mark.parametrize("keys", ["thresholds: {upper: 4}", "window: {hits: 2, of: 3}"])
def test_with_a_timeout_a_stage_can_dismiss_before_the_end(keys):
    (rule,) = scenario(stages(f"{keys}, timeout_seconds: 2.5")).rules
    dismissals = [phrase for phrase in rules.description(rule) if "dismiss" in phrase]
    assert dismissals == ["give up and dismiss after 3 looks"]


@pytest.mark.parametrize(
    "command",
    [["run"], ["run", "--format", "markdown"], ["graph"], ["graph", "--format", "mermaid"]],
)
def test_outputs_show_the_rules(cli, command):
    shown = cli(*command, NARROWING).out + cli(*command, TWO_OF_THREE).out
    for phrase in ("285 to 60", "from step 3", "steps 2, 4, ..., 16", "2 hits in the last 3 looks"):
        assert phrase in shown
    assert "nan" not in shown
    assert "None" not in shown


def test_the_plot_shows_the_rules(cli, tmp_path):
    assert cli("run", TWO_OF_THREE, "--plot", "p.svg").status == 0
    assert "track: alarm at 2 hits in the last 3 looks" in (tmp_path / "p.svg").read_text()


def test_csv_has_the_same_columns_for_every_rule(cli):
    rows = [line.split(",") for line in cli("run", NARROWING, "--format", "csv").out.splitlines()]
    rows += [line.split(",") for line in cli("run", TWO_OF_THREE, "--format", "csv").out.split()]
    assert {len(row) for row in rows} == {9}


@pytest.mark.parametrize(("forced", "verdict"), [(1e-30, "met"), (1, "MISSED")])
def test_the_verdict_on_a_target_of_certainty(cli, write, forced, verdict):
    text = stages(f"targets: {{pd: 1, pf: 0.01}}, forced: {forced}", sensor="{pd: 0.7, pf: 0.1}")
    (line,) = [
        line for line in cli("run", write("s.yaml", text)).out.splitlines() if ">= 1 " in line
    ]
    assert line.endswith(verdict)


def test_targets_after_a_window_are_explained(cli, write):
    text = stages("window: {hits: 2, of: 3}", "targets: {pd: 0.9, pf: 0.1}")
    assert "the final rates include the window" in cli("run", write("s.yaml", text)).out
