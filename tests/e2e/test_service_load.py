"""Many clients at once."""

import random
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from service_client import (CANCELLED, FOREVER, LIMIT_REACHED, PAUSED, QUEUED, RUNNING, Client, Code, problem, refused)

pytestmark = pytest.mark.usefixtures("api")

CLIENTS = 16
ITERATIONS = 400


def handle_one_job(client, seed, expected):
    """Sends random verbs to a job that no one else knows of, and checks each answer. Returns the job as it ended."""
    choose = random.Random(seed)
    job = client.call("CreateJob", problem=problem(ITERATIONS, cells=4), paused=choose.random() < 0.5).job
    for verb in choose.choices(["PauseJob", "StepJob", "ResumeJob", "CancelJob", "DeleteJob"], [6, 6, 4, 1, 1], k=5):
        if verb == "DeleteJob":
            client.call(verb, id=job.id)
            with refused(Code.NOT_FOUND):
                client.get(job.id)
            return None
        before, steps = job, choose.randint(1, ITERATIONS // 2)
        try:
            job = client.call(verb, id=job.id, **({"iterations": steps} if verb == "StepJob" else {})).job
        except grpc.RpcError as error:
            job = client.get(job.id)
            assert error.code() == Code.FAILED_PRECONDITION and before.state != PAUSED
            assert verb == "StepJob" or job.state in (LIMIT_REACHED, CANCELLED)
            continue
        if verb == "StepJob" and before.state == PAUSED:
            assert job.summary.iterations == min(before.summary.iterations + steps, ITERATIONS)
        wanted = {"ResumeJob": (QUEUED, RUNNING), "CancelJob": (CANCELLED,)}.get(verb, (PAUSED,))
        assert job.state in wanted or (job.state, job.summary.iterations) == (LIMIT_REACHED, ITERATIONS)

    if job.state == PAUSED:
        assert client.get(job.id) == job
        client.call("ResumeJob", id=job.id)
    result = client.result(job.id)
    if job.state == CANCELLED:
        assert result[0] == CANCELLED and result[-1] == expected[-1][:job.summary.iterations]
    else:
        assert result == expected
    return client.get(job.id)


def test_200_jobs_from_16_clients_end_in_the_right_states(start_server, tmp_path):
    server = start_server("--data", tmp_path, "--threads", 2, "--checkpoint-seconds", 0.005)
    clients = [Client(server.address) for _ in range(CLIENTS)]
    reference = clients[0].create(problem(ITERATIONS, cells=4))
    expected = clients[0].result(reference)
    clients[0].call("DeleteJob", id=reference)
    with ThreadPoolExecutor(CLIENTS) as pool:
        ended = list(pool.map(lambda seed: handle_one_job(clients[seed % CLIENTS], seed, expected), range(200)))
    assert {job and job.state for job in ended} == {None, CANCELLED, LIMIT_REACHED}

    assert server.stop() == 0, server.log()
    listed = Client(start_server("--data", tmp_path).address).call("ListJobs", page_size=1000).jobs
    assert {job.id: job for job in listed} == {job.id: job for job in ended if job}


def test_clients_that_fight_over_the_same_jobs_do_not_change_their_bits(start_server, tmp_path):
    server = start_server("--data", tmp_path, "--threads", 2, "--max-running", 1)
    owner = Client(server.address)
    ids = [owner.create(problem(FOREVER, cells=4), paused=True) for _ in range(3)]

    def meddle(seed):
        choose, client = random.Random(seed), Client(server.address)
        for verb in choose.choices(["PauseJob", "StepJob", "ResumeJob", "FetchJob"], k=30):
            try:
                client.fetch(choose.choice(ids)) if verb == "FetchJob" else client.call(verb, id=choose.choice(ids))
            except grpc.RpcError as error:
                assert verb in ("StepJob", "ResumeJob") and error.code() in (Code.ABORTED, Code.FAILED_PRECONDITION)

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(meddle, range(CLIENTS)))
    limit = 1 + max(owner.call("PauseJob", id=id).job.summary.iterations for id in ids)
    expected = owner.result(owner.create(problem(limit, cells=4)))
    for id in ids:
        owner.call("ResumeJob", id=id, stop={"iterations": limit})
        assert owner.result(id) == expected
