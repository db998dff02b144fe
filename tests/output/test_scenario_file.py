"""A scenario written back keeps the user's text wherever its data have not changed."""

import io
import random

import pytest

from jadefuse.scenario.syntax.document import read_stream, read_text
from jadefuse.studies.rewriting import scenario_file

from helpers import SCENARIOS, seeds

HEADER = "Thresholds from: jadefuse tune --pd 0.9"
ANCHORS = """\
name: 雷 and 𝛼  # not ASCII
x-usual: &usual {pd: 0.8, pf: &rate 0.1}
x-band: &band
  lower: 0.1  # low
  upper: 10
sensors:
  a: *usual
  b: {<<: *usual, cost: 2}
  c:
    <<: [*usual]
    note: |
      two lines
      of text

    pf: *rate
    empty:
stages:
- thresholds: *band
  output: a
- {
    output: b,  # the second
    thresholds: {<<: *band, upper: "20"},
    looks: [1, 2],
  }
"""


def written(document):
    text = scenario_file.as_yaml(document, name="n", folder=document.folder, comment=HEADER)
    assert read_text(text, "", "", "").data == {"name": "n"} | document.data
    return text.removeprefix(f"# {HEADER}\n")


def changed(text, changes):
    document = read_text(f"name: n\n{text}", "", "", "")
    for path, value in changes.items():
        keys = tuple(int(key) if key.isdigit() else key for key in path.split("."))
        document = document.changed(keys, value)
    return written(document).removeprefix("name: n\n")


@pytest.mark.parametrize(
    ("text", "changes", "expected"),
    [
        ("a:   1   # one\n\n# b\nb: 2\n", {"a": "3"}, "a:   3   # one\n\n# b\nb: 2\n"),
        ("a:\n  b: 1  # b\nc: 2", {"a.d": "x, y"}, "a:\n  b: 1  # b\n  d: 'x, y'\nc: 2\n"),
        ("a:\n  b: 1\n# end\n", {"a.c": "2", "p": "f"}, "a:\n  b: 1\n  c: 2\np: f\n# end\n"),
        ("a:\n  b:\n    c: 1\n  # d\n  d: 2\n", {"a.b": ...}, "a:\n  # d\n  d: 2\n"),
        ("a:\n  b: 1\n", {"a.b": ...}, "a: {}\n"),
        ("a:\n- 1\n- 2\nb:\n", {"a": ["3"], "b": "4"}, "a: [3]\nb: 4\n"),
        ("a: {b: 1, c: 2, d: 3}  # e\n", {"a.c": ..., "a.d": ...}, "a: {b: 1}  # e\n"),
        ("a: {b: 1, c: 2, d: 3}\n", {"a.b": ...}, "a: {c: 2, d: 3}\n"),
        ("a: {b: 1, c: 2, d: 3}\n", {"a.c": ..., "a.e.f": "4"}, "a: {b: 1, e: {f: 4}, d: 3}\n"),
        ("a:\n  b: 1\n\n# c\nc: 2\n", {"a.b": ..., "a.d": "3"}, "a: {d: 3}\n\n# c\nc: 2\n"),
        ("a: [1,  # b\n  2]\n", {"a.1": "3"}, "a: [1,  # b\n  3]\n"),
        ("a: &x 1\nb: *x\nc: *x\n", {"a": "2", "b": "2"}, "a: &x 2\nb: *x\nc: 1\n"),
        ("a: &x {k: 1}\nb: {<<: *x}\n", {"a.k": "2"}, "a: &x {k: 2}\nb: {<<: *x, k: 1}\n"),
        ("a: &x {k: 1, j: 2}\nb: {<<: *x}\n", {"b.k": ...}, "a: &x {k: 1, j: 2}\nb: {j: 2}\n"),
        ("a: &x {k: 1}\nb: *x  # b\n", {"a": ...}, "b: {k: 1}  # b\n"),
    ],
)
def test_only_what_changed_is_edited(text, changes, expected):
    assert changed(text, changes) == expected


def paths(node, path=()):
    if path:
        yield path, node
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from paths(child, (*path, key))


@pytest.mark.parametrize("seed", seeds(20))
def test_any_changes_are_made_in_the_users_text(seed):
    draw = random.Random(seed)
    for text in (ANCHORS, draw.choice(sorted(SCENARIOS.glob("*.yaml"))).read_text()) * 4:
        document = read_text(text, "", "", "")
        for _ in range(draw.randint(1, 5)):
            path, node = draw.choice(list(paths(document.data)))
            value = draw.choice(["1e-5", "max(1, k)", "null", None, ["1", "2"], {"k": "a: b"}])
            if isinstance(node, dict) and draw.random() < 0.6:
                path = (*path, "new")
            elif isinstance(path[-1], str) and draw.random() < 0.5:
                value = ...
            document = document.changed(path, value)
        assert not scenario_file.lost_its_layout(written(document))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_windows_file_on_standard_input(encoding):
    document = read_stream(io.BytesIO(ANCHORS.replace("\n", "\r\n").encode(encoding)))
    assert written(document.changed(("stages", 0, "output"), "c")) == ANCHORS.replace(
        "output: a", "output: c"
    )


def test_a_new_header_replaces_the_old():
    text = "# Policy from: jadefuse optimize --pd 0.5\n# Mine.\na: 1\n"
    assert written(read_text(text, "", "", "")) == "# Mine.\nname: n\na: 1\n"


def test_a_text_that_would_read_otherwise_is_written_afresh():
    """An entry added beside the merge would put the sensors in another order."""
    text = changed("x: &x {a: 1, b: 2}\nsensors: {<<: *x}  # mine\n", {"sensors.b": "3"})
    assert scenario_file.lost_its_layout(text)
    assert list(read_text(text, "", "", "").data["sensors"]) == ["a", "b"]


def test_the_remarks_inside_replaced_targets_are_kept(cli, write):
    stage = "- targets:\n    pd: 0.99  # one\n    # two\n    pf: 0.001  # three\n  output: s\n"
    write("a.yaml", f"steps: 6\nsensors: {{s: {{pd: 0.8, pf: 0.2}}}}\nstages:\n{stage}")
    ran = cli("tune", "a.yaml", "--pd", 0.8, "--pf", 0.2, "--evaluations", 30, "-o", "-")
    assert "thresholds" in ran.out
    assert all(f"# {remark}\n" in ran.out for remark in ("one", "two", "three"))
