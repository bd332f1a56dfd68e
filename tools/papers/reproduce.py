"""Reruns the experiments of the five papers, prints each published figure beside ours, and fails if one is off target.

`./dev papers` builds the programs and calls it. docs/papers.md explains the results.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import descent_methods
import mesh_refinement
import projected_sg
import saga
import stochastic_admm
from figures import Experiment, line
from laboratory import Laboratory, open_laboratory

PAPERS = {
    "stochastic-admm": stochastic_admm.EXPERIMENTS,
    "saga": saga.EXPERIMENTS,
    "projected-sg": projected_sg.EXPERIMENTS,
    "mesh-refinement": mesh_refinement.EXPERIMENTS,
    "descent-methods": descent_methods.EXPERIMENTS,
}


def show(lab: Laboratory, paper: str, experiment: Experiment) -> list[bool]:
    """Prints an experiment's figures as they come, and returns whether each holds."""
    print(f"\n{paper}: {experiment.title}\n{line('', 'published', 'leeway', 'target', '')}", flush=True)
    verdicts = []
    try:
        for figure in experiment.run(lab):
            print(figure, flush=True)
            verdicts.append(figure.holds)
    except RuntimeError as error:
        print(f"  FAILS: {error}", flush=True)
        verdicts.append(False)
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev papers", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="NAME", help=f"of {', '.join(PAPERS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="only the experiments that are also tests")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the experiments with this in their title")
    options = parser.parse_args()
    for name in set(options.papers) - set(PAPERS):
        parser.error(f"there is no paper {name!r}; choose from {', '.join(PAPERS)}")
    chosen = [(paper, experiment) for paper in options.papers or PAPERS for experiment in PAPERS[paper]
              if (experiment.quick or not options.quick) and options.only in experiment.title]
    if not chosen:
        parser.error("no experiment matches")

    start = time.monotonic()
    programs = Path(os.environ.get("LEEWAY_BIN", Path(__file__).resolve().parents[2] / "build" / "bin"))
    with open_laboratory(programs) as lab:
        verdicts = [verdict for paper, experiment in chosen for verdict in show(lab, paper, experiment)]
    print(f"\n{sum(verdicts)} of {len(verdicts)} figures hold, in {time.monotonic() - start:.0f} s")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
