"""The network as DOT and Mermaid."""

from helpers import REFERENCE


def test_graph_has_every_edge(cli):
    dot = cli("graph", REFERENCE / "three-stages.yaml").out
    mermaid = cli("graph", REFERENCE / "three-stages.yaml", "--format", "mermaid").out
    assert (dot.count(" -> "), dot.count("cues"), dot.count("then")) == (11, 1, 2)
    assert (mermaid.count(" --> "), mermaid.count(".->"), mermaid.count("==>")) == (8, 1, 2)
