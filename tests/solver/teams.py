"""Small random team problems, and their optima by brute force. Nothing here uses the solver's code."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from solver import Instance

FEATURES = ("vehicles", "service", "windows", "required", "one-way", "free end")
COMBINATIONS = [frozenset(itertools.compress(FEATURES, bits)) for bits in itertools.product((0, 1), repeat=6)]


@dataclass
class Problem:
    points: list
    matrix: list
    one_way: bool
    scores: list
    budget: float
    end: int | str
    vehicles: int
    service: list
    windows: list
    required: list

    def instance(self):
        options = {name: getattr(self, name) for name in ("end", "vehicles", "service", "windows", "required")}
        if self.one_way:
            return Instance.from_matrix(self.matrix, self.scores, self.budget, **options)
        return Instance.from_coordinates(self.points, self.scores, self.budget, **options)

    def leaves(self, clock, last, node):
        """When the vehicle that left `last` at `clock` is done at `node`; infinity if that is too late."""
        start = max(clock + self.matrix[last][node], self.windows[node][0])
        done = start + (self.service[node] if node else 0)
        in_time = start <= self.windows[node][1] + 1e-9 and done <= self.windows[0][0] + self.budget + 1e-9
        return done if in_time else math.inf

    def is_feasible(self, tours):
        stops = [node for tour in tours for node in (tour[1:] if self.end == "any" else tour[1:-1])]
        for tour in tours:
            clock = self.windows[0][0] + self.service[0]
            for last, node in itertools.pairwise(tour):
                clock = self.leaves(clock, last, node)
            if clock == math.inf or tour[0] != 0 or self.end not in ("any", tour[-1]):
                return False
        once = len(set(stops) - {0, self.end}) == len(stops)
        return once and len(tours) <= self.vehicles and set(self.required) <= {0, self.end, *stops}

    def optimum(self):
        """Every order of every subset is tried. None if no plan has all required stops."""
        stops, routes = [node for node in range(1, len(self.scores)) if node != self.end], set()

        def extend(clock, last, visited):
            if self.end == "any" or self.leaves(clock, last, self.end) < math.inf:
                routes.add(visited)
            for node in stops:
                if node not in visited and (done := self.leaves(clock, last, node)) < math.inf:
                    extend(done, node, visited | {node})

        extend(self.windows[0][0] + self.service[0], 0, frozenset())
        if not routes:  # then a team may stay at home
            return 0 if self.vehicles > 1 and not self.required else None
        plans = routes = routes | {frozenset()}
        for _ in range(self.vehicles - 1):
            plans = {plan | route for plan in plans for route in routes if not plan & route}
        needed = set(self.required) & set(stops)
        return max((sum(self.scores[node] for node in plan) for plan in plans if needed <= plan), default=None)


def random_problem(features, seed, most=8):
    """Half have whole numbers, so that ties and tours that just fit are common. Start and end have no score."""
    rng = np.random.default_rng([seed, COMBINATIONS.index(features)])
    count, digits = int(rng.integers(4, most + 1)), (0, 6)[rng.integers(2)]
    points = rng.uniform(0, 10, (count, 2)).round(digits)
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    if "one-way" in features:  # far from the triangle inequality, and with some roads closed
        matrix = (matrix * rng.uniform(0.2, 2, matrix.shape)).round(digits)
        matrix[rng.random(matrix.shape) < rng.choice([0, 0.3, 0.6])] = rng.choice([1e6, math.inf])
        np.fill_diagonal(matrix, 0)
    end = "any" if "free end" in features else int(rng.integers(2))
    scores = rng.choice([0, 1, 2, 3, 5, 8, 13, 40], count) + rng.uniform(0, 0.4, count).round(digits)
    scores[[0, end == 1 and 1]] = 0
    service = rng.uniform(0, 4, count).round(digits) * ("service" in features)
    budget = round(min(matrix[0, 1], 15) + service[:2].sum() + rng.uniform(5, 25), digits)
    windows = np.tile([0, math.inf], (count, 1))
    if "windows" in features:
        opens = 100 + rng.uniform(-5, budget, count).round(digits)
        windows = np.column_stack([opens, opens + rng.uniform(0, budget / 2, count).round(digits)])
        windows[[0, end == 1 and 1]] = 100, 100 + budget + rng.integers(-4, 4)
    required = rng.choice(count, rng.integers(1, 4), replace=False).tolist() if "required" in features else []
    vehicles = int(rng.integers(2, 4)) if "vehicles" in features else 1
    arrays = [array.tolist() for array in (points, matrix, scores, service, windows)]
    return Problem(*arrays[:2], "one-way" in features, arrays[2], budget, end, vehicles, *arrays[3:], required)
