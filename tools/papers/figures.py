"""A figure of ours beside the published one, and what it must come to.

A target is a published figure or, where that cannot be reproduced or none is given, what an independent
implementation of the same discretisation gets.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from laboratory import Laboratory

NOT_PUBLISHED = "-"


@dataclass(frozen=True)
class Figure:
    name: str
    published: str
    ours: str
    target: str
    holds: bool

    def __str__(self) -> str:
        return line(self.name, self.published, self.ours, self.target, "ok" if self.holds else "FAILS")


@dataclass(frozen=True)
class Experiment:
    title: str
    run: Callable[[Laboratory], Iterator[Figure]]
    # Quick experiments are tests too.
    quick: bool = False


def line(name: str, published: str, ours: str, target: str, verdict: str) -> str:
    return f"  {name:<50} {published:>13} {ours:>13}  {target:<30} {verdict}".rstrip()


def near(name: str, ours: float, target: float, tolerance: float, published: object = NOT_PUBLISHED,
         style: str = ".7g") -> Figure:
    return Figure(name, str(published), format(ours, style), f"{target:.10g} +- {tolerance:g}",
                  abs(ours - target) <= tolerance)


def near_in_percent(name: str, ours: float, target: float, percent: float, published: object = NOT_PUBLISHED) -> Figure:
    return Figure(name, str(published), f"{ours:.7g}", f"{target:.7g} +- {percent:g}%",
                  abs(ours - target) <= percent / 100 * abs(target))


def between(name: str, ours: float, least: float, most: float, published: object = NOT_PUBLISHED,
            style: str = ".3g") -> Figure:
    return Figure(name, str(published), format(ours, style), f"{least:g} to {most:g}", least <= ours <= most)


def below(name: str, ours: float, bound: float, published: object = NOT_PUBLISHED) -> Figure:
    return Figure(name, str(published), f"{ours:.3g}", f"below {bound:.3g}", ours < bound)


def above(name: str, ours: float, bound: float, published: object = NOT_PUBLISHED) -> Figure:
    return Figure(name, str(published), f"{ours:.3g}", f"above {bound:.3g}", ours > bound)


def equal(name: str, ours: object, target: object, published: object = NOT_PUBLISHED) -> Figure:
    return Figure(name, str(published), str(ours), str(target), ours == target)
