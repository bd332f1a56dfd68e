"""Measures speed and memory, as ratios within one run. Exits with 1 if a figure misses its target."""

import argparse
import sys

import cluster
import fields
import reduced_basis
import report_cost
import scaling
import service_load
import solver_speed

BENCHMARKS = {benchmark.__name__: benchmark for benchmark in (
    solver_speed.gradients, solver_speed.advection, solver_speed.steps, solver_speed.peak,
    solver_speed.solve, solver_speed.startup, reduced_basis.reduced, report_cost.report,
    scaling.scaling, scaling.million, fields.fields, solver_speed.samples, solver_speed.memory, solver_speed.threads,
    cluster.ranks, cluster.ranks_model,
    service_load.status, service_load.jobs, service_load.checkpoints)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)} (default: all)")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; there are {', '.join(BENCHMARKS)}")
    missed = 0
    for name in names:
        for row in BENCHMARKS[name]():
            print(row, flush=True)
            missed += not row.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
