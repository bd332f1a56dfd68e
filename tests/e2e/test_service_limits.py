"""Nothing is unbounded: each of the server's limits, just past its value."""

import re
from pathlib import Path

import grpc
import pytest
from service_client import (FOREVER, LIMIT_REACHED, QUEUED, Client, Code, eventually, messages, problem, refused,
                            slow_problem)

pytestmark = pytest.mark.usefixtures("api")


def gmsh_square(n):
    nodes = [f"{j * (n + 1) + i + 1} {i / n:.17e} {j / n:.17e} 0" for j in range(n + 1) for i in range(n + 1)]
    corners = [j * (n + 1) + i + 1 for j in range(n) for i in range(n)]
    cells = [f"2 2 1 1 {a} {b} {c}" for a in corners for b, c in ((a + 1, a + n + 2), (a + n + 2, a + n + 1))]
    return "\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *nodes, "$EndNodes",
                      "$Elements", str(len(cells)), *(f"{k + 1} {cell}" for k, cell in enumerate(cells)),
                      "$EndElements\n"]).encode()


def memory_needed(server, asked):
    return Client(server.address).call("CreateJob", problem=asked, validate_only=True).description.memory_bytes


def resident_bytes(server):
    return 1024 * int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1])


def test_a_mesh_far_beyond_one_message_travels_both_ways(start_server, tmp_path):
    client = Client(start_server("--data", tmp_path).address)
    asked = problem(mesh={"file": "square.msh"})
    asked.mesh.content = gmsh_square(420)
    assert len(asked.mesh.content) > 20 * 2**20
    with refused(Code.RESOURCE_EXHAUSTED):
        client.create(asked)
    id = client.upload("CreateJob", problem=asked, paused=True).job.id
    solution = client.fetch(id, control_only=True).solution
    assert solution.ByteSize() > 4 * 2**20
    assert (len(solution.control), len(solution.cells), solution.vertices[-1]) == (421**2, 6 * 420**2, 1)


def test_the_limit_on_uploads(start_server):
    asked = problem(name="x" * 2000)
    client = Client(start_server("--max-upload", messages().EvaluateRequest(problem=asked).ByteSize()).address)
    assert client.upload("Evaluate", problem=asked).evaluation.objective > 0
    asked.name += "x"
    for send in (client.call, client.upload):
        for method in ("CreateJob", "Evaluate"):
            with refused(Code.RESOURCE_EXHAUSTED, "--max-upload"):
                send(method, problem=asked)


def test_the_limits_on_labels(server):
    client = Client(server.address)
    client.create(problem(name="x" * 4096), request_id="x" * 256)
    with refused(Code.INVALID_ARGUMENT, "name: has 4097 bytes"):
        client.create(problem(name="x" * 4097))
    with refused(Code.INVALID_ARGUMENT, "request_id has 257 bytes"):
        client.create(problem(), request_id="x" * 257)


def test_the_limit_on_streams(start_server):
    client = Client(start_server("--max-streams", 3).address)
    id = client.create(problem(), paused=True)
    watches = [client.call("WatchJob", id=id) for _ in range(3)]
    for watch in watches:
        next(watch)
    for method in ("WatchJob", "FetchJob"):
        with refused(Code.RESOURCE_EXHAUSTED, "--max-streams"):
            next(client.call(method, id=id))
    assert client.call("StepJob", id=id).job.summary.iterations == 1
    watches[0].cancel()

    def has_room():
        try:
            return client.fetch(id)
        except grpc.RpcError:
            return None

    eventually(has_room)


def test_readers_that_stall_cannot_hold_more_than_a_quarter_of_the_memory(start_server, server):
    asked = problem(cells=250)
    client = Client(start_server("--threads", 2, "--max-memory", memory_needed(server, asked)).address)
    id = client.create(asked, paused=True)
    stalled = []
    with refused(Code.RESOURCE_EXHAUSTED, "too much is being fetched"):
        while len(stalled) < 200:
            stalled.append(client.call("FetchJob", id=id, control_only=True))
            next(stalled[-1])
    assert len(stalled) > 10


def test_the_limits_on_memory_and_on_the_queue(start_server, server):
    needed = memory_needed(server, slow_problem())
    tight = Client(start_server("--threads", 2, "--max-memory", needed - 1).address)
    for method in ("CreateJob", "Evaluate"):
        with refused(Code.RESOURCE_EXHAUSTED, "--max-memory"):
            tight.call(method, problem=slow_problem())

    client = Client(start_server("--threads", 2, "--max-memory", needed, "--max-queued", 2).address)
    first, *waiting = [client.create(asked) for asked in (slow_problem(), problem(), problem())]
    assert [client.get(id).state for id in waiting] == [QUEUED, QUEUED]
    with refused(Code.RESOURCE_EXHAUSTED, "--max-queued"):
        client.create(problem())
    client.call("CancelJob", id=first)
    assert [client.wait(id).state for id in waiting] == [LIMIT_REACHED, LIMIT_REACHED]


@pytest.mark.measures_memory
def test_under_a_cap_on_memory_a_problem_too_large_is_refused_and_others_run(start_server):
    client = Client(start_server("--threads", 2, prefix=["prlimit", f"--as={2**31}"]).address)
    with refused(Code.RESOURCE_EXHAUSTED, "limit is 1.6 GiB"):
        client.create(problem(cells=1500))
    assert client.wait(client.create(problem())).state == LIMIT_REACHED


@pytest.mark.measures_memory
def test_a_paused_job_gives_its_memory_back(server):
    client = Client(server.address)
    idle = resident_bytes(server)
    id = client.create(problem(FOREVER, 128, {"pgd": {}}, sampling={"monte_carlo": {"samples": 256}}))
    eventually(lambda: resident_bytes(server) > idle + 200e6)
    client.call("PauseJob", id=id)
    eventually(lambda: resident_bytes(server) < idle + 30e6)
