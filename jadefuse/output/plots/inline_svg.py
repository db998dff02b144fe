"""Matplotlib's SVG file as an element that can share an HTML page with others."""

import re
from xml.etree import ElementTree

_REFERENCE = re.compile(r"url\(#([^)]+)\)")
_LONG_DECIMAL = re.compile(r"(\.\d\d)\d+")


def element(document: bytes, *, prefix: str) -> str:
    """The `<svg>` element alone, sized by the page. Its ids are `prefix-1`, `prefix-2`, ..."""
    root = ElementTree.fromstring(document)
    for node in root.iter():  # HTML needs no namespaces
        node.tag = _local(node.tag)
        node.attrib = {_local(name): value for name, value in node.attrib.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]

    # The joins are those of the style sheet, which would apply to the whole page.
    root.attrib = {"viewBox": root.attrib["viewBox"], "stroke-linejoin": "round"}
    _rename_ids(root, prefix=prefix)
    for node in root.iter():
        _compact(node)
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _rename_ids(root: ElementTree.Element, *, prefix: str) -> None:
    """Number the ids in order of use, and drop those to which nothing refers."""
    names: dict[str, str] = {}

    def renamed(old: str) -> str:
        return names.setdefault(old, f"{prefix}-{len(names) + 1}")

    for node in root.iter():
        for name, value in node.items():
            if name == "href" and value.startswith("#"):
                node.set(name, f"#{renamed(value[1:])}")
            elif "url(#" in value:
                node.set(name, _REFERENCE.sub(lambda match: f"url(#{renamed(match[1])})", value))
    for node in root.iter():
        old = node.attrib.pop("id", None)
        if old in names:
            node.set("id", names[old])


def _compact(node: ElementTree.Element) -> None:
    """Drop the indentation, and the digits of a path beyond a hundredth of a point."""
    node.tail = None
    if len(node) or node.tag not in ("text", "tspan"):
        node.text = None
    if path := node.get("d"):
        node.set("d", _LONG_DECIMAL.sub(r"\1", " ".join(path.split())))
