"""An orienteering instance, solved by PyVRP."""

import warnings

import numpy as np

import solver
from solver.result import check_plan


def pyvrp_score(instance: solver.Instance, seconds: float, seed: int, prize: float, scale: float) -> float:
    """The score of its best plan, with optional clients that have prizes; that of no visit if it finds no feasible one.

    Its times are whole numbers, so ours are multiplied by `scale` and rounded up. It weighs prizes against distance,
    and its results depend on their size: a mean prize is worth `prize` times the fleet's budget per node.
    """
    import pyvrp

    depots = list(dict.fromkeys([instance.start, instance.end]))
    nodes = np.array([*depots, *(node for node in range(len(instance)) if node not in depots)])
    distances, limit = np.ceil(scale * instance.distances(nodes)).astype(np.int64), int(scale * instance.budget)
    worth = max(1, prize * scale * instance.vehicles * instance.budget / len(nodes) / instance.scores.mean())
    timing = instance.timing

    def times(node: int) -> dict[str, int]:
        values = (timing.service[node], timing.opens[node], min(timing.closes[node], instance.budget))
        names = ("service_duration", "tw_early", "tw_late")
        return {name: round(scale * value) for name, value in zip(names, values, strict=True) if instance.is_timed}

    fleet = {"tw_late" if instance.is_timed else "max_distance": limit}
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in nodes],
        clients=[
            pyvrp.Client(i, prize=round(worth * instance.scores[nodes[i]]), required=False, **times(nodes[i]))
            for i in range(len(depots), len(nodes))
        ],
        depots=[pyvrp.Depot(i) for i in range(len(depots))],
        vehicle_types=[pyvrp.VehicleType(instance.vehicles, end_depot=len(depots) - 1, unit_distance_cost=1, **fleet)],
        distance_matrices=[distances],
        duration_matrices=[distances if instance.is_timed else np.zeros_like(distances)],
    )
    with warnings.catch_warnings(action="ignore"):
        best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    tours = [
        [instance.start, *(int(nodes[len(depots) + visit.idx]) for visit in route if visit.is_client()), instance.end]
        for route in (best.routes() if best.is_feasible() else ())
    ]
    check_plan(instance, tours)
    return instance.score([*instance.idle_tour, *(node for tour in tours for node in tour)])
