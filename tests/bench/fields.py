"""The cost of a sample with a field of 100 terms, against that with four variables."""

from collections.abc import Iterator

from harness import Row, problem, wall_seconds

ROUNDS = 2
VARIABLES = {f"xi{i}": {"uniform": {"min": -1, "max": 1}} for i in range(1, 5)}
FOUR_VARIABLES: dict[str, object] = {
    "random": VARIABLES,
    "pde.diffusion": "exp(xi1*cos(1.1*pi*x) + xi2*cos(1.2*pi*x) + xi3*sin(1.3*pi*y) + xi4*sin(1.4*pi*y))"}
FIELDS: dict[str, tuple[str, dict[str, object]]] = {
    "cosine": ("field-cosine", {"random.g.field.terms": 100}),
    "lognormal": ("field-lognormal", {}),
    "lognormal Matern": ("field-lognormal", {"random.g.field.covariance": "matern"}),
}


def micros(example: str, changes: dict[str, object], cells: int, samples: int) -> float:
    """By the difference of two runs, which leaves out the set-up, such as the field's eigenpairs."""
    def seconds(count: int) -> float:
        arguments = problem("evaluate", example, {**changes, "mesh.rectangle.cells": [cells, cells],
                                                  "sampling.sobol.samples": count})
        return min(wall_seconds(*arguments, "--threads", "1") for _ in range(ROUNDS))

    return 1e6 * (seconds(8 + samples) - seconds(8)) / samples


def fields() -> Iterator[Row]:
    for cells, samples in [(32, 65536), (128, 2048)]:
        four = micros("field-lognormal", FOUR_VARIABLES, cells, samples)
        for name, (example, changes) in FIELDS.items():
            hundred = micros(example, changes, cells, samples)
            yield Row(f"100 {name} terms over 4 variables, {cells}x{cells}", hundred / four,
                      f"{hundred:.1f} us against {four:.1f} us", at_most=2)
