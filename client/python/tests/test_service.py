"""Stored sets, jobs, broken connections and security."""

import itertools
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trustme
from rig import ENDLESS, Server, market

import tailopt


def test_a_set_is_uploaded_once_and_solved_often(client: tailopt.Client, large: pd.DataFrame) -> None:
    single, weights = large.astype(np.float32), np.linspace(1, 2, len(large))
    stored = client.upload(single, probabilities=weights, display_name="june", request_id="june")
    assert (stored.state, stored.row_count, stored.names) == ("ready", len(large), list(large.columns))
    want = pytest.approx(client.solve(single, probabilities=weights).objective, rel=1e-9)
    assert client.solve(stored).objective == want
    assert client.solve(stored.id).objective == want
    assert client.scenario_set(stored.id).create_time == stored.create_time
    assert stored.id in [each.id for each in client.scenario_sets()]

    assert (
        client.upload(single, probabilities=weights, display_name="june", request_id="june").id == stored.id
    )
    with pytest.raises(tailopt.AlreadyExistsError):
        client.upload(-single, probabilities=weights, display_name="june", request_id="june")
    client.delete_scenario_set(stored)
    with pytest.raises(tailopt.NotFoundError):
        client.solve(stored)


@pytest.mark.parametrize("rows", [12_000, 100_000])  # Within the usual block, and beyond it.
def test_messages_keep_within_a_small_limit(client: tailopt.Client, server: Server, rows: int) -> None:
    table = market(rows, 3)
    want = pytest.approx(client.solve(table).objective, rel=1e-9)
    with tailopt.Client(server.start("--max-message-bytes", "256KiB")) as narrow:
        assert narrow.solve(table).objective == want
        assert narrow.solve(narrow.upload(table)).objective == want
        assert narrow.describe(table).row_count == rows


def test_simulation_follows_its_model(client: tailopt.Client) -> None:
    stored = client.simulate(
        50_000, elliptical_model={"names": ["a", "b"], "location": [1, 2], "scale": np.diag([4, 9])}, seed=5
    )
    columns = client.describe(stored).columns
    np.testing.assert_allclose(columns[["mean", "variance"]], [[1, 4], [2, 9]], rtol=0.04)
    assert client.simulate(10, option_book={}).column_count == 121


def test_every_kind_of_job_gives_its_calls_answer(client: tailopt.Client, returns: pd.DataFrame) -> None:
    tasks: list[
        tailopt.tasks.Task[tailopt.Solution | tailopt.Frontier | tailopt.Regression | tailopt.Study]
    ] = [
        tailopt.SolveTask(include_envelopes=True),
        tailopt.FrontierTask(points=3),
        tailopt.RegressTask("S0", "expectile", 0.8),
        tailopt.StudyTask(level=0.9, sample_sizes=[200], repetitions=3),
    ]
    for task, job in [(task, client.submit(task, returns)) for task in tasks]:
        assert timeless(job.result().to_dict()) == timeless(client.start(task, returns).result().to_dict())
        assert job.info().state == "succeeded"


def timeless(value: object) -> object:
    if isinstance(value, dict):
        return {key: timeless(item) for key, item in value.items() if not key.endswith("seconds")}
    return [timeless(item) for item in value] if isinstance(value, list) else value


def test_a_job_is_found_cancelled_and_deleted(client: tailopt.Client) -> None:
    table, task = market(3000, 80), tailopt.SolveTask(ENDLESS)
    job = client.submit(task, table, request_id="once", display_name="long")
    assert client.submit(task, table, request_id="once", display_name="long").id == job.id
    next(event for event in job if event.upper_bound is not None)
    assert [each.id for each in client.jobs("running")] == [job.id]
    with pytest.raises(tailopt.FailedPreconditionError):
        job.delete()
    job.cancel()
    assert job.result().status == "feasible"
    assert client.job(job.id).result().objective == job.result().objective
    job.delete()
    with pytest.raises(tailopt.NotFoundError):
        client.job(job.id).result()


def test_a_request_id_holds_after_the_job_has_ended(client: tailopt.Client, large: pd.DataFrame) -> None:
    job = client.submit(tailopt.SolveTask(), large, request_id="large")
    job.result()
    before = {each.id for each in client.scenario_sets()}
    assert client.submit(tailopt.SolveTask(), large, request_id="large").id == job.id
    assert {each.id for each in client.scenario_sets()} <= before
    with pytest.raises(tailopt.AlreadyExistsError):
        client.submit(tailopt.SolveTask(), -large, request_id="large")


def test_a_failed_job_raises_its_error(client: tailopt.Client, returns: pd.DataFrame) -> None:
    job = client.submit(tailopt.RegressTask("S0"), returns.assign(S0=1.0))
    with pytest.raises(tailopt.InvalidArgumentError, match="in every row"):
        job.result()
    assert isinstance(job.info().error, tailopt.InvalidArgumentError)


def test_a_watch_outlasts_its_server(server: Server) -> None:
    with tailopt.Client(server.start()) as client:
        job = client.submit(tailopt.SolveTask(ENDLESS), market(3000, 80))
        watch = iter(job)
        seen = [next(watch)]
        while seen[-1].upper_bound is None:
            seen.append(next(watch))
        server.kill()

        def come_back() -> None:
            with tailopt.Client(server.start()) as other:
                other.job(job.id).cancel()

        restart = threading.Thread(target=come_back)
        restart.start()
        seen += watch
        restart.join()
        assert job.info().state == "cancelled"
        assert [event.sequence for event in seen] == [event.sequence for event in client.job(job.id)]


def test_a_watch_gives_up_on_a_server_that_stays_away(server: Server) -> None:
    with tailopt.Client(server.start(), reconnect_timeout=0.3) as client:
        job = client.submit(tailopt.SolveTask(ENDLESS), market(3000, 80))
        server.kill()
        with pytest.raises(tailopt.UnavailableError):
            job.result()


def test_an_upload_outlasts_its_server(server: Server) -> None:
    table, calls = market(300_000, 8), itertools.count()

    def crash_once(_: tailopt.Progress) -> None:
        if next(calls) == 10:
            server.kill()
            server.start()

    with tailopt.Client(server.start()) as client:
        stored = client.upload(table, progress=crash_once)
        assert client.solve(stored).objective == pytest.approx(client.solve(table).objective, rel=1e-9)


def test_a_limit_is_named(server: Server, large: pd.DataFrame) -> None:
    with tailopt.Client(server.start("--max-rows", 1000)) as client:
        assert client.server_info().limits.max_rows == 1000
        with pytest.raises(tailopt.ResourceExhaustedError) as caught:
            client.solve(large)
    assert caught.value.metadata["limit"] == "max_rows"


def test_mutual_tls_and_tokens(server: Server, returns: pd.DataFrame, tmp_path: Path) -> None:
    authority, token = trustme.CA(), "a-token-for-this-test-alone"
    ours, theirs = authority.issue_cert("ann.example"), authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(ca := str(tmp_path / "ca.pem"))
    theirs.private_key_and_cert_chain_pem.write_to_path(both := str(tmp_path / "server.pem"))
    (tokens := tmp_path / "tokens").write_text(f"ann {token}\n")
    tokens.chmod(0o600)
    address = server.start(
        "--tls-cert", both, "--tls-key", both, "--tls-client-ca", ca, "--tokens-file", tokens
    )
    certificate, key = ours.cert_chain_pems[0].bytes(), ours.private_key_pem.bytes()

    with tailopt.Client(address, token=token, ca=ca, certificate=certificate, key=key) as client:
        assert client.solve(returns).status == "optimal"
        assert client.submit(tailopt.SolveTask(), returns).result().status == "optimal"
    with (
        tailopt.Client(address, token=token[::-1], ca=ca, certificate=certificate, key=key) as client,
        pytest.raises(tailopt.AuthenticationError),
    ):
        client.solve(returns)
    with tailopt.Client(address, token=token, ca=ca) as client, pytest.raises(tailopt.UnavailableError):
        client.solve(returns)


def test_a_token_does_not_leave_the_machine_in_plain_text() -> None:
    # The refusal comes before any connection is made.
    with pytest.raises(tailopt.InvalidArgumentError, match="plain text"):
        tailopt.Client("risk.invalid:50051", token="secret")
