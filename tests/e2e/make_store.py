"""Writes a store with a job in each state, to be committed as stores/format-N when format N is released.

usage: make_store.py FOLDER. A committed store is never written again: later releases must open it as it is.
"""

import sys
import tempfile
from pathlib import Path

from conftest import Server, make_stubs
from service_client import FOREVER, Client, problem


def fill(client: Client) -> None:
    client.wait(client.create(problem(cells=4, method={"pgd": {}}, stop={"tolerance": 1e-6}, name="converged")))
    client.wait(client.create(problem(10, cells=4, name="limit"), request_id="limit"))
    client.wait(client.create(problem(cells=4, pde={"diffusion": "0.5 + a"}, name="failed")))
    client.call("CancelJob", id=client.create(problem(FOREVER, cells=4, name="cancelled"), paused=True))
    paused, running = [client.create(problem(30, cells=4, name=name), paused=True) for name in ("paused", "running")]
    for id in (paused, running):
        client.call("StepJob", id=id, iterations=10)
    # A job that takes all the memory keeps the last one from getting any further before the server stops.
    client.create(problem(FOREVER, cells=4, name="in the way", method={"pgd": {}},
                          sampling={"monte_carlo": {"samples": 10**8}}))
    client.call("ResumeJob", id=running)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as stubs:
        make_stubs(Path(stubs))
        server = Server("--data", sys.argv[1], "--threads", 1, "--max-memory", "6M")
        try:
            fill(Client(server.address))
        finally:
            server.stop()
