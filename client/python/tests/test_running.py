"""Progress, stopping, Ctrl-C and the life of a private server."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from rig import ENDLESS, Server, market

import tailopt


def python(program: str) -> "subprocess.Popen[str]":
    """A program in a process group of its own, as a terminal's foreground job is."""
    path = os.pathsep.join([str(Path(__file__).parent), str(Path(tailopt.__file__).parent.parent)])
    return subprocess.Popen(
        [sys.executable, "-u", "-c", program],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    )


def test_progress_encloses_the_optimum(client: tailopt.Client, large: pd.DataFrame) -> None:
    events: list[tailopt.Progress] = []
    result = client.solve(large, progress=events.append, method="aggregation")
    assert result.objective is not None
    sent = [event.received_rows for event in events if event.phase == "receiving"]
    assert sent == sorted(sent)
    assert sent[-1] == len(large)
    bounds = [(e.lower_bound, e.upper_bound) for e in events if e.lower_bound and e.upper_bound]
    assert bounds
    assert all(lower - 1e-12 <= result.objective <= upper + 1e-12 for lower, upper in bounds)


def test_a_bar_shows_the_bounds(
    client: tailopt.Client, large: pd.DataFrame, capsys: pytest.CaptureFixture[str]
) -> None:
    client.solve(large, progress=True, method="aggregation")
    shown = capsys.readouterr()
    assert not shown.out
    assert all(word in shown.err for word in ("upload", "lower=", "upper="))


def test_stopping_gives_the_best_answer_so_far(client: tailopt.Client) -> None:
    task = tailopt.SolveTask(ENDLESS, include_progress_positions=True)
    with client.start(task, market(3000, 80)) as run:
        seen = next(event for event in run if len(event.positions))
        run.stop()
        result = run.result()
    assert (result.status, result.stopped_by) == ("feasible", "requested")
    assert (result.positions != 0).sum() <= 12
    assert result.objective is not None
    assert seen.upper_bound is not None
    assert result.objective <= seen.upper_bound


def test_a_time_limit_is_in_seconds(client: tailopt.Client) -> None:
    assert client.solve(market(3000, 80), ENDLESS, time_limit=0.05).stopped_by == "time_limit"


def test_an_abandoned_run_frees_the_server(server: Server, returns: pd.DataFrame) -> None:
    def fail(event: tailopt.Progress) -> None:
        raise KeyError(event.phase)

    with tailopt.Client(server.start("--max-solves", 1)) as client:
        with pytest.raises(KeyError):
            client.solve(market(3000, 80), ENDLESS, progress=fail)
        run = client.start(tailopt.SolveTask(ENDLESS), market(3000, 80))
        next(event for event in run if event.upper_bound is not None)
        del run
        assert client.solve(returns).status == "optimal"


def test_ctrl_c_gives_the_best_answer_so_far() -> None:
    program = """
import signal, rig, tailopt
result = tailopt.solve(rig.market(3000, 80), rig.ENDLESS, progress=lambda e: print(e.upper_bound))
print(result.status, result.stopped_by, round(result.positions.sum(), 6))
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    with python(program) as child:
        assert child.stdout is not None
        next(line for line in child.stdout if line != "None\n")
        os.killpg(child.pid, signal.SIGINT)
        assert child.stdout.readlines()[-1] == "feasible requested 1.0\n"
    assert child.returncode == 0


def test_threads_share_a_client(client: tailopt.Client) -> None:
    frames = [market(400, 4, seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        together = [result.objective for result in pool.map(client.solve, frames)]
    assert together == [client.solve(frame).objective for frame in frames]


def test_closing_stops_the_private_server() -> None:
    with tailopt.Client() as client:
        assert client._server is not None
        folder = Path(client._server.address.removeprefix("unix:")).parent
        assert folder.stat().st_mode & 0o077 == 0
    assert not client._server.running
    assert not folder.exists()


def test_a_private_server_does_not_outlive_a_killed_python() -> None:
    program = "import time, tailopt; c = tailopt.Client(); print(c._server.address); time.sleep(600)"
    with python(program) as child:
        assert child.stdout is not None
        socket = Path(child.stdout.readline().strip().removeprefix("unix:"))
        assert socket.exists()
        child.kill()
    deadline = time.monotonic() + 60
    while socket.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    shutil.rmtree(socket.parent, ignore_errors=True)


@pytest.mark.parametrize(
    ("binary", "complaint"), [("/no/such/file", "cannot start"), ("false", "did not start")]
)
def test_a_server_that_cannot_start_says_so(
    binary: str, complaint: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("TAILOPT_BINARY", binary)
    with pytest.raises(tailopt.UnavailableError, match=complaint):
        tailopt.Client()
