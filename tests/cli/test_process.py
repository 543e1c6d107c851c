"""How the process ends: with its output cut short, by a signal, or while a thread is in a fit."""

import os
import signal
import subprocess
import sys

import pytest
from cli_support import rows_b, run, saved

from nflp._base.files import write_whole

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX's limits and signals")

LIMITED = """
import resource, sys
from nflp._cli import run
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
sys.exit(run())
"""
SIGNALLED = """
import signal, sys
from nflp._base.files import write_whole
number = signal.Signals[sys.argv[1]]
signal.signal(number, signal.SIG_DFL)
write_whole({"new": lambda file: file.write(b"1"), "old": lambda _: signal.raise_signal(number)})
"""
IN_A_FIT = """
import sys, threading, time, warnings, numpy as np, nflp
warnings.simplefilter("ignore")
X, y = np.random.default_rng(0).normal(size=(2, 80_000))
has_begun = threading.Event()
def fit_for_ever():
    while True:
        nflp.CALL
        has_begun.set()
class SlowToGo:  # so that the thread asks for the GIL during the exit
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
sys.modules["slow"] = SlowToGo()
threading.Thread(target=fit_for_ever, daemon=True).start()
assert has_begun.wait(100)
time.sleep(0.01)
"""


def python(code, *words, **options):
    command = [sys.executable, "-B", "-c", code, *map(str, words)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=120, **options)


@pytest.mark.parametrize(("command", "unbuffered"), [("fit", "1"), ("predict", "1"), ("fit", "")])
def test_output_that_is_cut_short_is_an_error(tmp_path, command, unbuffered):
    path, model = saved(tmp_path, rows_b()), tmp_path / "model.json"
    assert run("fit", path, "y ~ x", "--save", model).status == 0
    words = (path, "y ~ x") if command == "fit" else (model, path)
    with (tmp_path / "out").open("wb") as out:
        env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        done = python(LIMITED, command, *words, stdout=out, env=env)
    assert (done.returncode, done.stderr) == (1, "nflp: error: File too large\n")


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_draft_and_still_ends_the_process(tmp_path, name):
    (tmp_path / "old").write_text("kept")
    done = python(SIGNALLED, name, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (-signal.Signals[name], "")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "kept"}


def test_a_program_keeps_its_own_handlers(tmp_path):
    received = []
    before = signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    hangup = signal.getsignal(signal.SIGHUP)
    try:
        write_whole({str(tmp_path / "new"): lambda _: signal.raise_signal(signal.SIGTERM)})
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (received, os.listdir(tmp_path)) == ([signal.SIGTERM], ["new"])
    assert signal.getsignal(signal.SIGHUP) == hangup


@pytest.mark.parametrize(
    "call", ["fit(X, y, cov_type='HC3')", "fit_batch(X[:40], y.reshape(-1, 40))"]
)
def test_python_exits_cleanly_while_a_daemon_thread_is_in_a_fit(call):
    done = python(IN_A_FIT.replace("CALL", call))
    assert (done.returncode, done.stderr) == (0, "")
