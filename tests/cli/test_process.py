"""How every command behaves in a script: exit statuses, streams, signals and extras."""

import os
import pty
import signal
import subprocess
import sys
import time

import pytest

import jadefuse
from jadefuse.cli import main

from helpers import APPROACHING, AWKWARD, COMMAND, REFERENCE, process


def test_standard_output_by_name_is_written_where_it_stands(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        process("run", APPROACHING, "--output", "/dev/stdout", stdout=stream)
    assert log.read_text().startswith("earlier\napproaching")


@pytest.mark.parametrize("command", main.cli.list_commands(None))
def test_each_help_has_an_example(cli, command):
    ran = cli(command, "--help")
    assert ran.status == 0
    assert f"jadefuse {command}" in ran.out.split("Example:")[1]


def test_a_bug_exits_70(cli, monkeypatch):
    monkeypatch.setattr("jadefuse.cli.batch.reviewed_report", lambda *_, **__: 1 / 0)
    monkeypatch.delenv("JADEFUSE_DEBUG")
    ran = cli("run", APPROACHING)
    assert (ran.status, "Traceback" in ran.err, "bug" in ran.err) == (70, False, True)


def test_an_interrupt_that_was_swallowed_still_stops_the_work(cli, monkeypatch):
    monkeypatch.setattr("jadefuse.cli.interrupts.received", [signal.SIGINT])
    assert cli("run", APPROACHING) == (130, "", "jadefuse: interrupted\n")


def test_version_completion_and_light_imports():
    assert process("--version").stdout.decode().split() == ["jadefuse", jadefuse.__version__]
    words = {"_JADEFUSE_COMPLETE": "bash_complete", "COMP_WORDS": "jadefuse sw", "COMP_CWORD": "1"}
    assert b"sweep" in process(env=words).stdout
    imports = process("run", APPROACHING, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert b"numpy" in imports
    assert not any(name in imports for name in (b"scipy", b"matplotlib", b"openpyxl", b"dask"))


def test_standard_input_and_a_cp1252_console():
    ran = process("run", "-", input=AWKWARD.encode(), env={"PYTHONIOENCODING": "cp1252"})
    assert ran.returncode == 0
    assert b"\\u03b1" in ran.stdout
    assert b"###" in ran.stdout
    assert b"\x1b" not in ran.stdout


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["run", APPROACHING], ["schema"], ["--help"]])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_and_a_full_disk(arguments, unbuffered):
    env = {"PYTHONUNBUFFERED": unbuffered}
    reader, writer = os.pipe()
    os.close(reader)
    ran = process(*arguments, stdout=writer, env=env)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, b"")
    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as full:
            ran = process(*arguments, stdout=full, env=env)
        assert (ran.returncode, ran.stderr.count(b"\n"), b"No space" in ran.stderr) == (3, 1, True)


def test_a_write_that_fails_half_way_leaves_the_old_file(tmp_path):
    import resource

    (tmp_path / "out.json").write_text("precious")
    ran = process(
        *("run", APPROACHING, "--output", tmp_path / "out.json"),
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert (ran.returncode, ran.stderr.count(b"\n")) == (3, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_and_colour_and_ctrl_c_ends_cleanly(no_color):
    ours, theirs = pty.openpty()
    files = [APPROACHING, REFERENCE / "ramp-1000.yaml", "--tolerance", "5e-6"]
    child = subprocess.Popen(
        [*COMMAND, "run", *files],
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    screen = b""
    while b"cells" not in screen:
        screen += os.read(ours, 65536)
    time.sleep(0.05)
    child.send_signal(signal.SIGINT)
    while b"interrupted" not in screen:
        screen += os.read(ours, 65536)
    assert child.wait(60) == 130
    os.close(ours)
    assert (b"36m" in screen) == (not no_color)
    assert b"Traceback" not in screen


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("matplotlib", ["run", APPROACHING, "--plot", "f.png"], "plot"),
        (
            "distributed",
            ["sweep", APPROACHING, "--vary", "A1=0", "--scheduler", "127.0.0.1:1"],
            "dask",
        ),
    ],
)
def test_a_missing_extra_gives_its_install_command(cli, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    ran = cli(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert f"pip install '.[{extra}]'" in ran.err
