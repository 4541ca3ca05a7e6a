"""Seeded problems for the benchmarks. Keywords that a function does not name go to `Problem`."""

import math
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csc_array

import jaxsbo
from jaxsbo import Problem

DAY, WEEK = 48, 336  # half hours


def marks(elements: np.ndarray, sets: np.ndarray) -> csc_array:
    """Return the matrix in which each of these sets covers the element beside it."""
    return csc_array((np.ones(len(sets), bool), (elements, sets)))


def independent_parts(count: int) -> Problem:
    """Build shuffled parts of 15 elements and 10 sets, with each element in three sets."""
    rng, elements = np.random.default_rng(0), np.arange(15 * count)
    sets = np.argsort(rng.random((len(elements), 10)))[:, :3] + 10 * (elements // 15)[:, None]
    matrix = marks(rng.permutation(elements).repeat(3), rng.permutation(10 * count)[sets.ravel()])
    return Problem.from_matrix(matrix, rng.integers(5, 11, matrix.shape[1]))


def with_double_element(name: str) -> Problem:
    """Add to a built-in instance one independent element that needs two of its three sets."""
    plain = jaxsbo.load(name)
    matrix = block_diag([plain.matrix, csc_array(np.ones((1, 3), bool))], "csc")
    demand = np.r_[np.ones(plain.n_elements, int), 2]
    return Problem.from_matrix(matrix, np.r_[plain.costs, 1, 1, 1], demand=demand)


def sites(count: int, reach: int, seed: int = 0, weighted: bool = False) -> Problem:
    """Build random places in a square, each a site that reaches about `reach` of them.

    Either the places have weights, or the sites have costs.
    """
    rng = np.random.default_rng(seed)
    places, numbers = rng.random((count, 2)), rng.integers(10, 30, count)
    terms = {"weights" if weighted else "costs": numbers}
    return Problem.from_points(places, None, math.sqrt(reach / count / math.pi), **terms)


def _tours(count: int, rng: np.random.Generator) -> tuple[csc_array, np.ndarray]:
    """Return the half hours and the pay of tours: one shift with a break, on five days in a row."""
    hours, pay = [], []
    for _ in range(count):
        length = rng.integers(8, 19)
        shift = rng.integers(DAY) + np.delete(np.arange(length + 1), rng.integers(3, length - 2))
        days = rng.integers(7) + np.arange(5)
        worked = (DAY * days[:, None] + shift).ravel() % WEEK
        hours.append(worked)
        pay.append(100 + np.sum(10 + 3 * (worked % DAY < 12) + 2 * (worked >= 5 * DAY)))
    tours = np.arange(count).repeat(list(map(len, hours)))
    return marks(np.concatenate(hours), tours), np.array(pay)


def _staff_needed(peak: float, rng: np.random.Generator) -> np.ndarray:
    """Return a demand for each half hour that peaks at noon, and is lower at the weekend."""
    time = np.arange(WEEK)
    curve = (0.2 + 0.8 * np.sin(np.pi * time / DAY) ** 4) * np.where(time < 5 * DAY, 1, 0.7)
    return np.ceil(peak * curve * rng.uniform(0.85, 1.15, WEEK)).astype(int)


def roster(tours: int, peak: int, seed: int, **terms: Any) -> Problem:
    """Build a week of half hours, with `peak` people needed at the busiest times."""
    rng = np.random.default_rng(seed)
    return Problem.from_matrix(*_tours(tours, rng), demand=_staff_needed(peak, rng), **terms)


def personal_roster(people: int, choices: int, seed: int) -> Problem:
    """Build a week in which each person works at most one of their own tours, at their own wage."""
    rng = np.random.default_rng(seed)
    matrix, pay = _tours(people * choices, rng)
    wages = rng.uniform(1, 1.5, people).repeat(choices)
    # No half hour needs more than everybody's first tour gives it, so an answer exists.
    demand = np.minimum(_staff_needed(people / 3, rng), matrix[:, ::choices].sum(axis=1))
    groups = {person: range(person * choices, (person + 1) * choices) for person in range(people)}
    return Problem.from_matrix(matrix, np.round(pay * wages), demand=demand, groups=groups)


def reserve(side: int, species: int, seed: int) -> Problem:
    """Build a square of parcels, of which the chosen must hold 30% of each species' habitat."""
    rng = np.random.default_rng(seed)
    parcels = np.indices((side, side)).reshape(2, -1).T / side

    def patches(count: int, least: float, most: float) -> np.ndarray:
        distances = np.linalg.norm(parcels - rng.random((count, 1, 2)), axis=2)
        return np.exp(-((distances / rng.uniform(least, most, (count, 1))) ** 2))

    habitat = np.floor(30 * patches(species, 0.03, 0.15) * rng.random((species, len(parcels))))
    costs = np.round(100 * (1 + patches(10, 0.1, 0.3).sum(0)) * rng.lognormal(0, 0.3, len(parcels)))
    demand = np.ceil(0.3 * habitat.sum(axis=1))
    return Problem.from_matrix(csc_array(habitat), costs, demand=demand, amounts=True)


def _dominating_set(ends: np.ndarray, others: np.ndarray) -> csc_array:
    vertices = np.arange(others.max() + 1)
    return marks(np.r_[vertices, ends, others], np.r_[vertices, others, ends])


def shape(kind: str, nonzeros: int, **terms: Any) -> Problem:
    """Build a problem whose shape is hard on greedy rules, with about this many nonzeros."""
    line, costs = np.arange(nonzeros // 3), None
    if kind == "path":
        matrix = _dominating_set(line[:-1], line[1:])
    elif kind == "star":
        matrix = _dominating_set(0 * line[1:], line[1:])
    elif kind == "grid":
        side = math.isqrt(nonzeros // 5)
        grid = np.arange(side * side).reshape(side, side)
        ends = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
        matrix = _dominating_set(ends, np.r_[grid[1:].ravel(), grid[:, 1:].ravel()])
    else:  # The edges of a ring, and one more element that is in every set.
        edges = np.r_[line, np.roll(line, 1), np.full(len(line), len(line))]
        matrix = marks(edges, np.tile(line, 3))
        if kind == "set":  # Transposed, one set holds every element. It must not be a bargain.
            matrix, costs = matrix.T, np.r_[np.ones(len(line)), len(line)]
    return Problem.from_matrix(matrix, costs, **terms)
