"""Slow, obvious twins of the solver's kernels. They share no code with them."""

import math
from itertools import pairwise, permutations


class Random:
    """SplitMix64."""

    def __init__(self, state):
        self.state = int(state)

    def bits(self):
        self.state = z = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def uniform(self):
        return (self.bits() >> 11) / 2**53

    def below(self, count):
        return (self.bits() >> 32) * count >> 32


def length(points, tour):
    return sum(math.dist(points[a], points[b]) for a, b in pairwise(tour))


def optimum(points, scores, budget, start, end):
    inner = [node for node in range(len(points)) if node not in (start, end)]
    tours = ([start, *visit, end] for size in range(len(inner) + 1) for visit in permutations(inner, size))
    return max(sum(scores[node] for node in set(tour)) for tour in tours if length(points, tour) <= budget + 1e-12)


class Swarm:
    """The DPSO of docs/methods/dpso.md on lists, from node 0 to node 1, measuring every tour afresh."""

    def __init__(self, points, scores, budget, params, state):
        self.points, self.scores, self.budget, self.params, self.rng = points, scores, budget, params, Random(state)

    def length(self, tour):
        return length(self.points, tour)

    def rank(self, tour):
        return sum(self.scores[node] for node in tour), -round(self.length(tour), 9)

    def unvisited(self, tour):
        return [node for node in range(len(self.points)) if node not in tour]

    def with_node(self, tour, node):
        return min(([*tour[:i], node, *tour[i:]] for i in range(1, len(tour))), key=self.length)

    def build(self, greedy):
        tour = [0]
        while options := [v for v in self.unvisited([*tour, 1]) if self.length([*tour, v, 1]) <= self.budget]:
            best = max(options, key=lambda v: self.scores[v] / self.length([tour[-1], v]))
            tour.append(best if greedy else options[self.rng.below(len(options))])
        return [*tour, 1]

    def omega(self, *tours):
        taken = []
        for k in range(1, max(map(len, tours))):
            for tour, chance in zip(tours, (self.params.w, self.params.c1, self.params.c2), strict=True):
                if k < len(tour) - 1 and self.rng.uniform() < chance and tour[k] not in taken:
                    taken.append(tour[k])
        tour = [0, *taken, 1]
        while self.length(tour) > self.budget:
            del tour[1 + self.rng.below(len(tour) - 2)]
        return tour

    def rvns(self, tour):
        spare, inserting = self.unvisited(tour), True
        for _ in range(self.params.tries):
            if not spare:
                break
            drawn, new = self.rng.below(len(spare)), list(tour)
            if inserting:
                new = self.with_node(tour, spare[drawn])
            elif len(tour) > 2:
                new[1 + self.rng.below(len(tour) - 2)] = spare[drawn]
            gains = self.rank(new)[0] > self.rank(tour)[0] or self.length(new) < self.length(tour) - 1e-9
            if gains and self.length(new) <= self.budget:
                spare[drawn] = spare[-1] if inserting else (set(tour) - set(new)).pop()
                spare, tour, inserting = spare[:-1] if inserting else spare, new, True
            else:
                inserting = not inserting
        return tour

    def two_opt(self, tour):
        while True:
            before = tour
            for i in range(1, len(tour) - 2):
                for j in range(i + 2, len(tour)):
                    new = tour[:i] + tour[i:j][::-1] + tour[j:]
                    tour = new if self.length(new) < self.length(tour) - 1e-9 else tour
            if tour == before:
                return tour

    def insert_all(self, tour):
        spare = self.unvisited(tour)
        while spare:
            drawn = self.rng.below(len(spare))
            new = self.with_node(tour, spare[drawn])
            spare[drawn] = spare[-1]
            spare.pop()
            tour = new if self.length(new) <= self.budget else tour
        return tour

    def run(self):
        tours = [self.build(greedy=i == 0) for i in range(self.params.particles)]
        bests, best = list(tours), max(tours, key=self.rank)
        history = [self.rank(best)[0]]
        while len(history) <= self.params.generations and history.count(history[-1]) <= self.params.stall:
            for i in range(len(tours)):
                tour = self.rvns(self.omega(tours[i], bests[i], best))
                shorter = self.two_opt(tour)
                tours[i] = tour if shorter == tour else self.insert_all(shorter)
                bests[i], best = max(bests[i], tours[i], key=self.rank), max(best, tours[i], key=self.rank)
            history.append(self.rank(best)[0])
        return best, history


def tsplib_distance(kind, a, b):
    """From the TSPLIB 95 definitions."""
    if kind == "EUC_2D":
        return int(math.dist(a, b) + 0.5)
    if kind == "CEIL_2D":
        return math.ceil(math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2))
    if kind == "ATT":
        exact = math.sqrt(((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) / 10)
        return int(exact + 0.5) + (int(exact + 0.5) < exact)
    assert kind == "GEO"
    (lat1, lon1), (lat2, lon2) = ([3.141592 * (int(x) + 5 * (x - int(x)) / 3) / 180 for x in p] for p in (a, b))
    q1, q2, q3 = math.cos(lon1 - lon2), math.cos(lat1 - lat2), math.cos(lat1 + lat2)
    return int(6378.388 * math.acos(min(1, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3))) + 1)
