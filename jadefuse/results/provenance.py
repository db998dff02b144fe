"""What produced a result. It holds no time and no path, so that a run repeats byte for byte."""

import hashlib
from typing import Any

from jadefuse.scenario.syntax.document import Document
from jadefuse.version import __version__


def provenance(document: Document) -> dict[str, Any]:
    """The version, the overrides, and the SHA-256 of the scenario and of each file that it read."""
    tables = {
        name: document.large_digests[name] if raw is None else hashlib.sha256(raw).hexdigest()
        for name, raw in sorted(document.attachments.items())
    }
    return {
        "version": __version__,
        "overrides": dict(document.settings),
        "scenario_sha256": document.sha256,
        "tables": tables,
    }
