"""The entries of the top-level `actual` and of a state's `set`, each read as a path and a value.

Entries apply in the order written, as --set does, so one can reach inside an earlier one's value.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from jadefuse.scenario.changes import paths, rates
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path

ACTUAL: Path = ("actual",)


@dataclass(frozen=True, kw_only=True, eq=False)
class Change:
    """One entry, PATH: VALUE."""

    path: Path
    value: Any
    written_at: Path
    """The entry itself, for messages."""

    @property
    def owner(self) -> Path:
        """The parameter, sensor or centre that it changes; or the target, stages or policy."""
        return self.path[:1] if self.path[0] in ("target", "stages", "policy") else self.path[:2]

    @property
    def rates(self) -> list[rates.WrittenRate]:
        """The sensor's rates that it gives."""
        return list(rates.written(self.path, self.value))

    def undoes(self, earlier: "Change") -> bool:
        """Whether this takes the place of an earlier change, and leaves nothing of it."""
        if paths.contains(self.path, earlier.path):
            return True
        if self.owner != earlier.owner or paths.contains(earlier.path, self.path):
            return False
        return any(
            mine.behaviour == other.behaviour and mine != other and mine.competes_with(other)
            for mine in self.rates
            for other in earlier.rates
        )


def applied(document: Document, changes: Sequence[Change]) -> Document:
    """The document with the changes made in turn, less the rates that they displace."""
    return rates.without_displaced(laid_over(document, changes), [each.path for each in changes])


def laid_over(document: Document, changes: Iterable[Change]) -> Document:
    """The document with the changes made in turn, and nothing displaced yet."""
    for change in changes:
        document = document.changed(change.path, change.value)
    return document


def read(mapping: Path, findings: Findings, *, over: Document, known: bool) -> tuple[Change, ...]:
    """The sound entries of one mapping, as paths into `over`. The others are reported."""
    sound: list[Change] = []
    by_owner: dict[Path, list[Change]] = {}
    for key, value in _entries(findings.document, mapping).items():
        at = (*mapping, key)
        try:
            path = paths.resolve(over, key.strip(), as_entry=True)
            paths.check_allowed(path, known=known)
        except paths.PathError as error:
            findings.add(at, f"cannot be set: {error}", of_key=True)
            findings.mark_unread(at)
            continue
        change = Change(path=path, value=value, written_at=at)
        neighbours = by_owner.setdefault(change.owner, [])
        undone = [earlier for earlier in neighbours if change.undoes(earlier)]
        if value is None:
            findings.add(at, "has no value; give it one, or remove the key")
            findings.mark_unread(at)
        elif undone:
            message = f"takes the place of {undone[0].written_at[-1]}, which is set too; give one"
            findings.add(at, message, of_key=True)
        else:
            sound.append(change)
            neighbours.append(change)
            over = over.changed(path, value)
    return tuple(sound)


def key_for(document: Document, mapping: Path, entry: str) -> str:
    """The key under which an override writes an entry: the file's own spelling, if it has one.

    Raises PathError if the mapping cannot have such an entry.
    """
    for holder in (mapping[:-1], mapping):
        if not isinstance(paths.value_at(document, holder), dict | None):
            raise paths.PathError(f"{document.label(holder)} is not a mapping", holder)
    before = list(_resolved(document, mapping))
    path = paths.resolve(laid_over(_underneath(document, mapping), before), entry, as_entry=True)
    paths.check_allowed(path, known=mapping != ACTUAL)  # a later override may make it known
    for change in before:
        if change.path == path:
            return str(change.written_at[-1])
    return str(path[1]) if path[0] == "parameters" else entry


def without_rivals(document: Document, at: Path, value: Any) -> Document:
    """The document less the other entries whose place an override of the entry `at` takes."""
    before = list(_resolved(document, at[:-1]))
    with suppress(paths.PathError):  # reported when the scenario is checked
        path = paths.resolve(laid_over(_underneath(document, at[:-1]), before), str(at[-1]).strip())
        override = Change(path=path, value=value, written_at=at)
        for change in before:
            is_the_files = change.written_at not in document.overridden
            if is_the_files and change.written_at != at and override.undoes(change):
                document = document.changed(change.written_at, ...)
    return document


def _entries(document: Document, mapping: Path) -> dict[str, Any]:
    entries = paths.value_at(document, mapping)
    return entries if isinstance(entries, dict) else {}


def _underneath(document: Document, mapping: Path) -> Document:
    """What a mapping's paths lead into: a state's lie over the top-level `actual`."""
    if mapping == ACTUAL:
        return document
    return laid_over(document, _resolved(document, ACTUAL))


def _resolved(document: Document, mapping: Path) -> Iterator[Change]:
    """A mapping's entries, passing over those whose paths lead nowhere."""
    over = _underneath(document, mapping)
    for key, value in _entries(document, mapping).items():
        with suppress(paths.PathError):
            path = paths.resolve(over, key.strip())
            over = over.changed(path, value)
            yield Change(path=path, value=value, written_at=(*mapping, key))
