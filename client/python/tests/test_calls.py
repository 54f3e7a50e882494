"""Following and stopping a call from outside it."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from rig import ENDLESS, market

import tailopt


def test_a_call_is_found_stopped_and_read(client: tailopt.Client) -> None:
    with ThreadPoolExecutor() as pool:
        solving = pool.submit(client.solve, market(3000, 80), ENDLESS, progress=False)
        while not (running := client.calls()):
            assert not solving.done()
            time.sleep(0.01)
        call = client.call(running[0].id)
        next(event for event in call if event.upper_bound is not None)
        with pytest.raises(tailopt.FailedPreconditionError):
            call.report()
        assert call.cancel().cancel_requested
        answer = solving.result()
    assert answer.stopped_by == "requested"
    assert call.result().objective == answer.objective
    assert (call.info().method, call.info().state) == ("Solve", "cancelled")
    assert call.id in [each.id for each in client.calls(include_ended=True)]
    assert str(answer.positions.idxmax()) in call.report()
