"""sweep and stress on a real local Dask cluster whose parts differ or die."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import jadefuse
from jadefuse.studies.parallel.same_code import source_digest

from helpers import APPROACHING

# Each process takes jadefuse from the folder in its first argument, or has none.
PRELUDE = """
import sys
folder = sys.argv.pop(1)
if folder:
    sys.path.insert(0, folder)
else:
    class Absent:
        def find_spec(self, name, *_):
            if name == "jadefuse":
                raise ModuleNotFoundError(name, name=name)
    sys.meta_path.insert(0, Absent())
"""
NODE = """
import asyncio, distributed
async def serve():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
    if sys.argv[1:]:
        node = distributed.Worker(sys.argv[1], nthreads=1, **options)
    else:
        node = distributed.Scheduler(port=0, **options)
    async with node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(serve())
"""
COMMAND = """
from jadefuse.cli import long_study, main
from jadefuse.studies.parallel import cluster
long_study._SAVE_EVERY = 0.0
cluster.SECONDS_WITHOUT_WORKERS = 0.5
main.main()
"""
LONG_SWEEP = ["sweep", APPROACHING, "--vary", "B1=0.005:0.015:100000"]


@pytest.fixture
def start(tmp_path):
    started = []

    def run(script, folder, *arguments):
        command = [sys.executable, "-c", PRELUDE + script, str(folder), *map(str, arguments)]
        errors = subprocess.PIPE if script is COMMAND else subprocess.DEVNULL
        child = subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors, text=True
        )
        started.append(child)
        if script is NODE:
            child.address = child.stdout.readline().strip()
        return child

    yield run
    for child in started:
        child.kill()
        child.wait()


@pytest.fixture
def ours(tmp_path):
    shutil.copytree(Path(jadefuse.__file__).parent, tmp_path / "ours" / "jadefuse")
    return tmp_path / "ours"


def ending(child):
    errors = child.communicate(timeout=120)[1]
    assert all(line.startswith(("jadefuse: ", "note: ")) for line in errors.splitlines()), errors
    return child.returncode, errors


def test_the_digest_ignores_line_ends_but_not_code(tmp_path):
    digests = []
    for text in (b"a = 1\nb = 2\n", b"a = 1\r\nb = 2\r\n", b"a = 1\nb = 3\n"):
        (tmp_path / "module.py").write_bytes(text)
        digests.append(source_digest(tmp_path))
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.slow
@pytest.mark.parametrize("has", ["no jadefuse", "another version"])
def test_a_worker_is_refused_by_name_before_any_work(start, ours, tmp_path, has):
    theirs = ""
    if has == "another version":
        theirs = shutil.copytree(ours, tmp_path / "theirs")
        os.remove(theirs / "jadefuse" / "studies" / "parallel" / "same_code.py")
    address = start(NODE, "").address
    command = start(COMMAND, ours, "stress", APPROACHING, "--scheduler", address)
    worker = start(NODE, theirs, address)
    status, errors = ending(command)
    assert (status, f"{worker.address} has {has}" in errors) == (2, True), errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "expected_status", "message"),
    [
        ("other code joins", 2, "a worker has jadefuse"),
        ("worker dies", 3, "no worker for 0.5 s"),
        ("scheduler dies", 3, "stopped answering"),
    ],
)
def test_finished_rows_outlive(start, ours, tmp_path, event, expected_status, message):
    scheduler = start(NODE, "")  # it needs no jadefuse
    command = start(COMMAND, ours, *LONG_SWEEP, "-o", "rows.csv", "--scheduler", scheduler.address)
    worker = start(NODE, ours, scheduler.address)
    while not (tmp_path / "rows.csv").exists() and command.poll() is None:
        time.sleep(0.05)
    if event == "scheduler dies":
        scheduler.kill()
    elif event == "worker dies":
        worker.kill()
    else:
        theirs = shutil.copytree(ours, tmp_path / "theirs")
        with open(theirs / "jadefuse" / "common.py", "a") as module:
            module.write("TIE = 0.1\n")
        start(NODE, theirs, scheduler.address)
    status, errors = ending(command)
    assert (status, message in errors) == (expected_status, True), errors
    rows = len((tmp_path / "rows.csv").read_text().splitlines()) - 1
    assert f"kept the {rows:,} of" in errors
