"""leewayd-mpi gives the answers of leewayd, and survives what happens to its ranks."""

import os
import re
import signal
import subprocess
import time
from base64 import b64encode
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from conftest import BIN, Server, run_program
from google.protobuf.json_format import MessageToDict
from ranks import cluster, command, skip_without_mpi
from service_client import (CANCELLED, FAILED, FOREVER, LIMIT_REACHED, PAUSED, TIMEOUT, Client, eventually, problem,
                            slow_problem)

UNIFORM = {"uniform": {"min": -1, "max": 1}}
BATCH = {"batch": {"size": 90}}
SMOOTH = {"control": None, "objective": {"target": "x * y", "l2": 1e-3}}


def shared(method, iterations=3, **changes):
    """Its batches are large enough to be shared, and end within a block."""
    return problem(iterations, 24, method, **{"sampling": {"gauss": {"points": 15}}, **changes})


def risky(risk):
    return {"objective": {"target": "if(x < 0.5, -1, 1)", "l2": 1e-3, "l1": 1e-3, "risk": risk}}


CASES = {
    "auto": lambda: shared({"auto": {}}, 2),
    "admm": lambda: shared({"admm": BATCH}),
    "psg": lambda: shared({"psg": {**BATCH, "importance": "IMPORTANCE_CURVATURE"}}),
    "spg": lambda: shared({"spg": BATCH}),
    "ssg": lambda: shared({"ssg": {"batch": {"size": 150}}}),
    "adasg": lambda: shared({"adasg": BATCH}),
    "svrg": lambda: shared({"svrg": {"inner_steps": 70}}, 2),
    "saga": lambda: shared({"saga": {}}, 20),
    "adaptive_sampling": lambda: shared({"adaptive_sampling": {"initial_batch": 80}}, 12),
    "pgd": lambda: shared({"pgd": {}}),
    "cg": lambda: shared({"cg": {}}, **SMOOTH),
    "newton": lambda: shared({"newton": {}}, 1),
    "lbfgs": lambda: shared({"lbfgs": {}}, 2),
    "fresh samples": lambda: shared({"spg": BATCH}, sampling=None),
    "a rule that auto chooses": lambda: problem(2, 12, {"auto": {}}, sampling=None),
    "refined meshes": lambda: problem(6, 6, {"psg": {**BATCH, "refine": {"c": 0.05, "max_cells": 1200}}},
                                      sampling=None),
    "verify": lambda: problem(3, 12, {"auto": {}}, sampling={"sobol": {"samples": 256}}, verify=True),
    "a reduced basis": lambda: shared({"pgd": {}}, pde={"diffusion": "3 + a*x + b*y"}, reduced_basis={},
                                      monitor={"samples": 200}),
    "the iterative solver": lambda: shared({"pgd": {}}, linear_solver="LINEAR_SOLVER_ITERATIVE"),
    "the iterative solver under auto": lambda: shared({"auto": {}}, 2, linear_solver="LINEAR_SOLVER_ITERATIVE"),
    "cvar": lambda: shared({"auto": {}}, 1, **risky({"cvar": {"level": 0.5}})),
    "mean_variance": lambda: shared({"pgd": {}}, **risky({"mean_variance": {"weight": 1}})),
    "scenarios": lambda: shared({"pgd": {}}, sampling={"scenarios": {"content": scenarios()}}),
    "a field, advection and a random gain": lambda: shared(
        {"pgd": {}}, sampling={"monte_carlo": {"samples": 101}},
        random={"a": UNIFORM, "g": {"field": {"covariance": "COVARIANCE_EXPONENTIAL", "length": 0.5, "terms": 5}}},
        pde={"diffusion": "exp(g)", "velocity": ["a", "1"], "gain": "1 + a*x/2"},
        control={"space": "CONTROL_SPACE_CELLWISE"}),
}


def scenarios():
    return b64encode(("a,b,weight\n" + "".join(f"{i / 99},{(i % 7) / 9},{1 + i % 3}\n" for i in range(99))).encode())


def outcome(client, id):
    """All that a client can learn of a job, but for the times."""
    history = [MessageToDict(metrics) for metrics in client.history(id)]
    fetched = client.fetch(id)
    assert fetched.job.state != FAILED, fetched.job.reason
    fetched.job.summary.ClearField("seconds")
    return [fetched.job.state, MessageToDict(fetched.job.summary), MessageToDict(fetched.solution), history]


def assert_agree(got, expected, where=""):
    if isinstance(expected, dict):
        assert got.keys() == expected.keys(), where
        for key in expected:
            assert_agree(got[key], expected[key], f"{where}.{key}")
    elif isinstance(expected, list) and not (expected and isinstance(expected[0], float)):
        assert len(got) == len(expected), where
        for index, (one, other) in enumerate(zip(got, expected)):
            assert_agree(one, other, f"{where}[{index}]")
    elif isinstance(expected, (list, float)):
        assert np.abs(np.subtract(got, expected)).max() <= 1e-10 * max(1, np.abs(expected).max()), where
    else:
        assert got == expected, where


@pytest.fixture(scope="module")
def single(api):
    server = Server("--threads", 1)
    yield Client(server.address)
    assert server.stop() == 0


@pytest.fixture(scope="module")
def clusters(api):
    """By their ranks. Of 4 ranks, one is reached only through another."""
    with ExitStack() as stack:
        yield {ranks: stack.enter_context(cluster(ranks, "--threads", threads))
               for ranks, threads in [(1, 1), (2, 2), (3, 1), (4, 1)]}


@pytest.mark.parametrize("case", CASES)
def test_ranks_agree_with_the_single_process(case, single, clusters):
    expected = outcome(single, single.create(CASES[case]()))
    for ranks in (1, 2, 3):
        client, before = Client(clusters[ranks].address), clusters[ranks].shared_passes()
        assert_agree(outcome(client, client.create(CASES[case]())), expected, f"{ranks} ranks")
        eventually(lambda: ranks == 1 or clusters[ranks].shared_passes() > before)


def test_jobs_that_run_at_once_agree_through_a_deeper_tree(single, clusters):
    client = Client(clusters[4].address)
    ids = {case: client.create(CASES[case]()) for case in ("psg", "adaptive_sampling", "mean_variance")}
    for case, id in ids.items():
        assert_agree(outcome(client, id), outcome(single, single.create(CASES[case]())), case)


def test_evaluations_and_the_state_of_a_paused_job_agree(single, clusters):
    def answers(client):
        pgd = shared({"pgd": {}}, control={"initial": "1 + x"})
        evaluation = client.call("Evaluate", problem=pgd).evaluation
        evaluation.ClearField("seconds")
        return [MessageToDict(evaluation), MessageToDict(client.fetch(client.create(pgd, paused=True)).solution)]

    before = clusters[3].shared_passes()
    assert_agree(answers(Client(clusters[3].address)), answers(single))
    eventually(lambda: clusters[3].shared_passes() > before + 1)


def test_the_server_tells_its_ranks(clusters):
    assert {count: Client(ranks.address).call("GetServerInfo").ranks for count, ranks in clusters.items()} == {
        count: count for count in clusters}


def test_small_batches_stay_on_rank_0(clusters):
    with_small_rule = Client(clusters[2].address)
    before = clusters[2].shared_passes()
    assert with_small_rule.wait(with_small_rule.create(problem())).state == LIMIT_REACHED
    assert clusters[2].shared_passes() == before


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_first_bad_sample_is_named_at_once_whichever_rank_has_it(seed, single, clusters):
    """One sample in about 500 is bad, of more than could be solved in the time of a test."""
    bad = shared({"pgd": {}}, sampling={"monte_carlo": {"samples": 10**7}}, pde={"diffusion": "0.996 + a"}, seed=seed,
                 stop={"tolerance": 0})
    expected = single.wait(single.create(bad))
    assert expected.state == FAILED and re.search(r"for sample \d+", expected.reason)
    client = Client(clusters[4].address)
    assert client.wait(client.create(bad)).reason == expected.reason


def test_a_bad_sample_on_one_rank_ends_the_others_work(single, clusters):
    """Only one of the rule's points is bad."""
    corner = slow_problem(pde={"diffusion": "if(a < -0.9995 && b > -0.985 && b < -0.98, -1, 1)"},
                          random={name: UNIFORM for name in "ab"})
    corner.sampling.gauss.points = 100
    corner.mesh.rectangle.cells[:] = [24, 24]
    client = Client(clusters[4].address)
    expected = single.wait(single.create(corner))
    assert expected.state == FAILED and client.wait(client.create(corner)).reason == expected.reason


def all_idle(ranks):
    before = [ranks.cpu_seconds(rank) for rank in range(len(ranks.pids))]
    time.sleep(1)
    return all(ranks.cpu_seconds(rank) - spent < 0.05 for rank, spent in enumerate(before))


def test_a_long_pass_lets_other_jobs_by_and_can_be_stopped_after_which_no_rank_spins(clusters):
    ranks = clusters[4]
    client, before = Client(ranks.address), ranks.cpu_seconds(3)
    id = client.create(slow_problem())
    eventually(lambda: ranks.cpu_seconds(3) > before + 0.1)
    assert client.wait(client.create(CASES["pgd"]())).state == LIMIT_REACHED
    assert client.call("PauseJob", id=id).job.state == PAUSED
    client.call("ResumeJob", id=id)
    assert client.call("CancelJob", id=id).job.state == CANCELLED
    assert all_idle(ranks) or all_idle(ranks)


@pytest.mark.measures_memory
def test_factors_are_spread_over_the_ranks_and_freed_with_the_job(api):
    def megabytes_taken(count):
        """On a new server, since malloc holds on to some of what earlier jobs have freed."""
        with cluster(count, "--threads", 1) as ranks:
            client, before = Client(ranks.address), [ranks.megabytes(rank) for rank in range(count)]
            id = client.create(problem(FOREVER, 32, {"pgd": {"step": 1}}, sampling={"monte_carlo": {"samples": 900}}))
            eventually(lambda: client.get(id).summary.iterations > 20)
            taken = [ranks.megabytes(rank) - held for rank, held in enumerate(before)]
            client.call("CancelJob", id=id)
            eventually(lambda: all(ranks.megabytes(rank) < held + taken[rank] / 4 for rank, held in enumerate(before)))
            return taken

    [alone] = megabytes_taken(1)
    assert all(alone / 4 < taken < alone / 2 for taken in megabytes_taken(3))


def test_a_job_outlasts_a_killed_rank_and_a_stop_on_any_number_of_ranks(single, start_server, tmp_path):
    long = shared({"spg": BATCH}, 150)
    flags = ["--data", tmp_path, "--threads", 1]
    with cluster(3, *flags, "--checkpoint-seconds", 0) as ranks:
        client = Client(ranks.address)
        id = client.create(long)
        eventually(lambda: client.get(id).summary.iterations > 2)
        os.kill(ranks.pids[2], signal.SIGKILL)
        assert ranks.process.wait(TIMEOUT) != 0

    with cluster(2, *flags, "--checkpoint-seconds", 1000) as ranks:
        client = Client(ranks.address)
        seen = client.get(id).summary.iterations + 2
        assert seen > 2
        eventually(lambda: client.get(id).summary.iterations >= min(seen, 150))
        os.kill(ranks.pids[1], signal.SIGTERM)
        assert ranks.process.wait(TIMEOUT) == 0, ranks.log()

    client = Client(start_server(*flags).address)
    assert client.get(id).summary.iterations >= min(seen, 150)
    assert_agree(outcome(client, id), outcome(single, single.create(long)))


def test_ranks_on_one_node_divide_its_cores_and_all_end_with_standard_input(start_server):
    [cores] = re.findall(r"with (\d+) threads", start_server().log())
    with cluster(2, "--exit-with-stdin") as ranks:
        assert f"with {max(int(cores) // 2, 1)} threads" in ranks.log()
        ranks.process.stdin.close()
        assert ranks.process.wait(TIMEOUT) == 0, ranks.log()


def test_a_usage_error_is_reported_once():
    skip_without_mpi()
    result = subprocess.run(command(2, "--threads", 0), capture_output=True, text=True, timeout=TIMEOUT)
    assert result.returncode == 2 and result.stderr.count("leewayd-mpi: --threads") == 1


def test_without_a_launcher_it_is_one_rank_that_opens_no_port(single, tmp_path):
    skip_without_mpi()
    isolated = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() != 0 else []), "sh", "-c",
                'PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && exec "$@"', "sh"]
    address = f"unix:{tmp_path}/socket"
    with subprocess.Popen([*isolated, BIN / "leewayd-mpi", "--listen", address, "--exit-with-stdin"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"listening on ")
        client = Client(address)
        assert client.result(client.create(problem())) == single.result(single.create(problem()))
        assert Path(f"/proc/{process.pid}/net/tcp").read_text().splitlines()[1:] == []
    assert process.returncode == 0


def test_a_launcher_that_mpi_does_not_understand_is_refused():
    skip_without_mpi()
    result = subprocess.run(command(1), capture_output=True, text=True, timeout=TIMEOUT,
                            env={**os.environ, "SLURM_STEP_NUM_TASKS": "8"})
    assert result.returncode == 1 and "srun --mpi=pmix" in result.stderr


@pytest.mark.parametrize("program", ["leewayd", "leewayd-mpi"])
def test_help_and_version_need_no_mpi(program):
    """MPI would fail to start with this setting."""
    def output(flag):
        return run_program(program, flag, env={"OMPI_MCA_pml": "none-such"}).stdout

    if program == "leewayd-mpi":
        skip_without_mpi()
    assert re.fullmatch(program + r" \d+\.\d+\S*\n", output("--version"))
    assert f"usage: {program} [" in output("--help") and f"{program} --data" in output("--help").split("examples:")[1]
