"""Solvers that others wrote, each with its own default as the baseline.

They need `apt install minisat cadical clasp` and the `benchmarks` extra. Instances are random, and sized so that a run
takes some tens of milliseconds.
"""

import itertools
import re
import resource
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .task import Setting, Task, instance_seed

_SWITCH = ["on", "off"]
_MOST_CONFLICTS = 20_000
_PATIENCE = 1.0
"""Seconds after which a SAT solver counts as having used all its conflicts."""
CLASP_TIMEOUT = 0.25
_FOLDER = tempfile.TemporaryDirectory()


def random_formula(rng: np.random.Generator, variables: int = 150) -> list[list[int]]:
    """Random 3-SAT at the ratio where it is hardest."""
    return [
        ((rng.choice(variables, 3, replace=False) + 1) * rng.choice([-1, 1], 3)).tolist()
        for _ in range(round(4.26 * variables))
    ]


def colouring(rng: np.random.Generator, nodes: int = 75, colours: int = 4) -> list[list[int]]:
    """Colouring a random graph with about as many edges as still allow it."""
    pairs = np.array(list(itertools.combinations(range(nodes), 2)))
    edges = pairs[rng.choice(len(pairs), round(4.3 * nodes), replace=False)].tolist()
    choices = [[colours * node + colour + 1 for colour in range(colours)] for node in range(nodes)]
    return choices + [[-one, -other] for a, b in edges for one, other in zip(choices[a], choices[b], strict=True)]


def dimacs(clauses: list[list[int]]) -> str:
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join([f"p cnf {max(abs(literal) for clause in clauses for literal in clause)} {len(clauses)}", *lines])


@cache
def cnf_file(kind: Callable[[np.random.Generator], list[list[int]]], instance: str) -> str:
    path = Path(_FOLDER.name, f"{kind.__name__}-{instance_seed(instance)}.cnf")
    path.write_text(dimacs(kind(np.random.default_rng(instance_seed(instance)))))
    return str(path)


def _conflicts(command: list[str]) -> float:
    try:
        output = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE).stdout
    except subprocess.TimeoutExpired:
        return _MOST_CONFLICTS
    found = re.search(r"conflicts\s*:\s*(\d+)", output)
    if not found and "SATISFIABLE" in output:  # CaDiCaL leaves out a count of 0
        return 0
    return min(int(found[1]), _MOST_CONFLICTS) if found else _MOST_CONFLICTS


def minisat(setting: Setting, instance: str, seed: int) -> float:
    flags = [
        f"-{name}" if value == "on" else f"-no-{name}" if value == "off" else f"-{name}={value}"
        for name, value in ((name.replace("_", "-"), value) for name, value in setting.items())
    ]
    return _conflicts(["minisat", *flags, f"-rnd-seed={seed % 2**30 + 1}", cnf_file(random_formula, instance)])


def _minisat_task() -> Task:
    options = {
        "var_decay": ({"low": 0.5, "high": 0.999}, 0.95),
        "cla_decay": ({"low": 0.5, "high": 0.9999}, 0.999),
        "rnd_freq": ({"low": 0.0, "high": 0.3}, 0.0),
        "rinc": ({"low": 1.1, "high": 4.0}, 2.0),
        "rfirst": ({"low": 5, "high": 1000, "log": True}, 100),
        "phase_saving": (["0", "1", "2"], "2"),
        "ccmin_mode": (["0", "1", "2"], "2"),
        "luby": (_SWITCH, "on"),
        "rnd_init": (_SWITCH, "off"),
    }
    return _task(options, minisat, budget=600)


def cadical(setting: Setting, instance: str, seed: int) -> float:
    flags = [f"--{name}={value}" for name, value in setting.items()]
    limits = ["-n", "-c", str(_MOST_CONFLICTS), f"--seed={seed % 2**30}"]
    return _conflicts(["cadical", *limits, *flags, cnf_file(random_formula, instance)])


def _cadical_task() -> Task:
    """Every option that `--help` lists, but those for output and checks. Wide ranges go tenfold round the default."""
    listed = subprocess.run(["cadical", "--help"], capture_output=True, text=True, check=True).stdout
    options: dict[str, tuple[Any, Any]] = {}
    for name, domain, default in re.findall(r"(?m)^  --(\w+)=(\S+) .*\[(\S+)\]$", listed):
        if re.match("binary|check|profile|quiet|realtime|report|seed|terminate|verbose", name):
            continue
        if domain == "bool":
            options[name] = (["true", "false"], default)
            continue
        low, high, usual = (int(float(number)) for number in (*domain.split(".."), default))
        if high - low <= 30 or usual <= 0:
            options[name] = ({"low": low, "high": min(high, low + 30)}, usual)
        else:
            options[name] = ({"low": max(low, usual // 10, 1), "high": min(high, 10 * usual), "log": True}, usual)
    return _task(options, cadical, budget=800)


def clasp_command(setting: Setting, file: str, seed: int) -> list[str]:
    restarts = {"dynamic": "D,{},0.7", "luby": "L,{}", "geometric": "x,{},1.5", "fixed": "F,{}"}
    heuristic = setting["heuristic"] + (f",{setting['decay']}" if "decay" in setting else "")
    return [
        *("clasp", "--quiet=2", f"--seed={seed % 2**30}", f"--heuristic={heuristic}"),
        f"--restarts={restarts[setting['restarts']].format(setting['interval'])}",
        f"--deletion=basic,{setting['deleted']},{setting['score']}",
        *(f"--{name.replace('_', '-')}={setting[name]}" for name in _CLASP_FLAGS),
        file,
    ]


_CLASP_FLAGS = ("save_progress", "otfs", "reverse_arcs", "strengthen", "del_glue", "sign_def", "rand_freq")


def clasp(setting: Setting, instance: str, seed: int) -> float:
    """Processor seconds, which load blurs less than the clock's. A time-out counts ten times."""
    command, before = clasp_command(setting, cnf_file(colouring, instance), seed), _children_seconds()
    try:
        status = subprocess.run(command, capture_output=True, timeout=2 * CLASP_TIMEOUT).returncode
    except subprocess.TimeoutExpired:
        status = 0
    seconds = _children_seconds() - before
    return seconds if status in (10, 20, 30) and seconds < CLASP_TIMEOUT else 10 * CLASP_TIMEOUT


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _clasp_task() -> Task:
    options = {
        "heuristic": (["Vsids", "Berkmin", "Vmtf"], "Vsids"),
        "decay": ({"low": 70, "high": 99, "when": 'heuristic == "Vsids"'}, 95),
        "restarts": (["dynamic", "luby", "geometric", "fixed"], "dynamic"),
        "interval": ({"low": 5, "high": 2000, "log": True}, 100),
        "deleted": ({"low": 10, "high": 95}, 50),
        "score": (["activity", "lbd", "mixed"], "activity"),
        "save_progress": ({"low": 1, "high": 300, "log": True}, 75),
        "otfs": ({"low": 0, "high": 2}, 2),
        "reverse_arcs": ({"low": 0, "high": 3}, 2),
        "strengthen": (["recursive", "local", "no"], "recursive"),
        "del_glue": ({"low": 0, "high": 8}, 2),
        "sign_def": (["asp", "pos", "neg", "rnd"], "asp"),
        "rand_freq": ({"low": 0.0, "high": 0.3}, 0.0),
    }
    return _task(options, clasp, budget=400)


def highs(setting: Setting, instance: str, seed: int) -> float:
    """Simplex iterations to prove the optimum of a knapsack with several constraints."""
    import highspy

    rng, items, solver = np.random.default_rng(instance_seed(instance)), 14, highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "random_seed": seed % 2**30, **setting}.items():
        if isinstance(value, str) and name != "presolve":
            value = value == "on" if value in _SWITCH else int(value)
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name} = {value!r}")
    weights, taken = rng.integers(1, 100, (3, items)), solver.addBinaries(items)
    for row in weights:
        solver.addConstr(solver.qsum(taken * row) <= int(row.sum()) // 2)
    solver.maximize(solver.qsum(taken * (weights.mean(axis=0) + rng.integers(0, 50, items)).round()))
    return solver.getInfo().simplex_iteration_count


def _highs_task() -> Task:
    on, off = ("feasibility_jump", "rens", "rins", "root_reduced_cost"), ("shifting", "zi_round")
    options = {
        "presolve": (["choose", "off"], "choose"),
        "mip_detect_symmetry": (_SWITCH, "on"),
        "mip_allow_restart": (_SWITCH, "on"),
        "mip_heuristic_effort": ({"low": 0.0, "high": 1.0}, 0.05),
        **{f"mip_heuristic_run_{name}": (_SWITCH, "on" if name in on else "off") for name in (*on, *off)},
        "mip_lp_age_limit": ({"low": 1, "high": 100, "log": True}, 10),
        "mip_pool_age_limit": ({"low": 1, "high": 300, "log": True}, 30),
        "mip_pool_soft_limit": ({"low": 1, "high": 100_000, "log": True}, 10_000),
        "mip_pscost_minreliable": ({"low": 0, "high": 20}, 8),
        "simplex_dual_edge_weight_strategy": (["-1", "0", "1", "2"], "-1"),
        "simplex_update_limit": ({"low": 10, "high": 50_000, "log": True}, 5000),
    }
    return _task(options, highs, budget=300)


@cache
def _routing_problem(instance: str) -> Any:
    import pyvrp

    rng, clients = np.random.default_rng(instance_seed(instance)), 60
    places = 1000 * rng.random((clients + 1, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2).round().astype(np.int64)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(*place) for place in places],
        clients=[pyvrp.Client(i + 1, delivery=[int(rng.integers(1, 30))]) for i in range(clients)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(20, capacity=[100])],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )


_OPERATORS = {
    **dict.fromkeys(("Relocate2", "Swap11", "Swap21", "Swap22", "SwapTails"), "on"),
    **dict.fromkeys(("Relocate3", "Swap31"), "off"),
}


def routing(setting: Setting, instance: str, seed: int) -> float:
    """The length of PyVRP's routes after 60 iterations. No feasible routes count as a trip to each client."""
    import pyvrp
    from pyvrp import search

    problem = _routing_problem(instance)
    parameters = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(
            history_length=setting["history"], exhaustive_on_best=setting["exhaustive"] == "on"
        ),
        penalty=pyvrp.PenaltyParams(
            solutions_between_updates=setting["update"],
            penalty_increase=setting["increase"],
            penalty_decrease=setting["decrease"],
            target_feasible=setting["feasible"],
            max_penalty=setting["penalty"],
        ),
        neighbourhood=search.NeighbourhoodParams(num_neighbours=setting["neighbours"]),
        operators=[search.Relocate1, *(getattr(search, name) for name in _OPERATORS if setting[name] == "on")],
        perturbation=search.PerturbationParams(setting["fewest"], setting["fewest"] + setting["more"]),
    )
    with warnings.catch_warnings(action="ignore"):
        result = pyvrp.solve(
            problem, pyvrp.stop.MaxIterations(setting.get("iterations", 60)), seed % 2**30, False, params=parameters
        )
    return result.best.distance() if result.is_feasible() else 2 * float(problem.distance_matrix(0)[0].sum())


def _routing_task() -> Task:
    options = {
        "history": ({"low": 1, "high": 1000, "log": True}, 300),
        "exhaustive": (_SWITCH, "on"),
        "update": ({"low": 2, "high": 1000, "log": True}, 500),
        "increase": ({"low": 1.0, "high": 5.0}, 1.5),
        "decrease": ({"low": 0.1, "high": 1.0}, 0.9),
        "feasible": ({"low": 0.1, "high": 1.0}, 0.65),
        "penalty": ({"low": 10.0, "high": 1e6, "log": True}, 1e5),
        "neighbours": ({"low": 3, "high": 59}, 50),
        "fewest": ({"low": 0, "high": 15}, 1),
        "more": ({"low": 0, "high": 40}, 24),
        **{name: (_SWITCH, usual) for name, usual in _OPERATORS.items()},
    }
    return _task(options, routing, budget=300)


def _task(options: dict[str, tuple[Any, Any]], run: Callable[[Setting, str, int], float], budget: int) -> Task:
    """`options` has each factor's values and its default."""
    factors = {name: values for name, (values, _) in options.items()}
    baseline = {name: default for name, (_, default) in options.items()}
    return Task(factors, run, baseline=baseline, budgets=(budget,), repeats=8, judged_on=120)


TASKS = {
    "minisat": _minisat_task(),
    "cadical": _cadical_task(),
    "clasp": _clasp_task(),
    "highs": _highs_task(),
    "pyvrp": _routing_task(),
}
