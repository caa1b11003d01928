import os
import signal
import subprocess
import sys

import pytest
from running import COMMAND, is_alive, wait_until

from dairyplan.planners.process.child import Limits, run

ROOMY = Limits(60, 1000)


def python(code, folder, limits=ROOMY, **keywords):
    return run([sys.executable, "-u", "-c", code], folder, limits, **keywords)


def test_output_and_exit_code_are_kept(tmp_path):
    done = python("import sys; print('out'); sys.exit('err')", tmp_path)
    assert (done.stop, done.code, done.output) == ("exited", 1, "out\nerr\n")


def test_standard_input_is_empty(tmp_path):
    assert python("import sys; print(repr(sys.stdin.read()))", tmp_path).output == "''\n"


def test_a_process_that_ignores_sigterm_ends_at_the_time_limit(tmp_path):
    code = "import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(600)"
    assert python(code, tmp_path, Limits(0.5, 1000)).stop == "timeout"


def test_the_memory_of_grandchildren_counts(tmp_path):
    code = "import os, time\nif not os.fork(): x = b'x' * 300_000_000\ntime.sleep(600)"
    done = python(code, tmp_path, Limits(60, 150))
    assert done.stop == "out-of-memory"
    assert done.peak_memory_mb > 150


def test_a_child_that_outlives_its_parent_is_ended(tmp_path):
    code = "import os, time\nif pid := os.fork(): print(pid)\nelse: time.sleep(600)"
    done = python(code, tmp_path)
    assert done.stop == "exited"
    wait_until(lambda: not is_alive(int(done.output)))


def test_endless_output_is_cut_in_the_middle(tmp_path):
    done = python("print('first')\nfor _ in range(80): print('x' * 2**20)\nprint('last')", tmp_path)
    assert done.output.startswith("first\n")
    assert done.output.endswith("last\n")
    assert len(done.output) < 40 * 2**20


DAEMON = """
import os, sys, time
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
with open(sys.argv[1], "a") as pids:
    print(os.getpid(), file=pids)
time.sleep(600)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_is_left_behind_however_the_command_ends(tmp_path, ending):
    pids, scratch, config = tmp_path / "pids", tmp_path / "scratch", tmp_path / "config.toml"
    scratch.mkdir()
    pids.touch()
    (tmp_path / "daemon.py").write_text(DAEMON)
    config.write_text(f"[planners.daemon]\ncommand = ['{sys.executable}', 'daemon.py', '{pids}']")
    command = [*COMMAND, "solve", "small", "--planner", "daemon", "--jobs", "1"]
    env = {**os.environ, "TMPDIR": str(scratch), "DAIRYPLAN_CONFIG": str(config)}
    with subprocess.Popen(
        command,
        env=env,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as solving:
        try:
            wait_until(lambda: len(pids.read_text().split()) >= 2)
        finally:
            solving.send_signal(ending)
        assert b"Traceback" not in solving.communicate()[1]
    assert solving.returncode == (-9 if ending == signal.SIGKILL else 130)
    wait_until(lambda: not any(is_alive(int(pid)) for pid in pids.read_text().split()))
    wait_until(lambda: not list(scratch.iterdir()))
