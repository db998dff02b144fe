import gc
import json
from typing import NamedTuple

import pytest

from jadefuse.cli.startup import prepare_process

prepare_process()
pytest.register_assert_rewrite("helpers")


def pytest_collection_finish():
    """The modules and the tests last to the end, so the garbage collector can pass them by."""
    gc.freeze()


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (only,) = self.lines
        return only


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    from jadefuse.cli.main import execute

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JADEFUSE_DEBUG", "1")

    def run(*arguments):
        status = execute([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Writes a file in the test's folder, and returns its name."""

    def put(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return put
