"""A result in words, and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from userfiles.errors import listing
from userfiles.printable import printable

from .instance import Instance
from .result import Result
from .timing import Visit, time_text

_MOST_LEFT_OUT = 20


def result_json(instance: Instance, result: Result) -> dict[str, Any]:
    schedules = [instance.schedule(tour) for tour in result.tours]
    return {
        "score": result.score,
        "length": result.length,
        **({"tour": result.labels} if instance.vehicles == 1 else {}),
        "tours": [[visit.label for visit in visits] for visits in schedules],
        "schedules": [
            [
                {"node": visit.label, "arrive": visit.arrive, "start": visit.start, "leave": visit.leave}
                for visit in visits
            ]
            for visits in schedules
        ],
        "vehicles": instance.vehicles,
        "budget": instance.budget,
        "unit": instance.unit,
    }


def result_lines(instance: Instance, result: Result) -> Iterator[str]:
    visited = {node for tour in result.tours for node in tour}
    yield f"Score   {result.score:.12g}, from {len(visited):,} of {len(instance):,} nodes"
    if not instance.extensions:
        yield f"Length  {result.length:.10g} of {instance.budget:.10g} {instance.unit or ''}".rstrip()
        yield f"Tour    {' → '.join(map(str, result.labels))}"
        return
    yield f"Length  {result.length:.10g} {instance.unit or ''}".rstrip()
    if result.tours and (ends := instance.score(instance.idle_tour)):
        yield f"The score includes {ends:.12g} for the start{' and the end' * (len(set(instance.idle_tour)) > 1)}."
    busy = [tour for tour in result.tours if tour != instance.idle_tour]
    for vehicle, tour in enumerate(busy, start=1):
        yield ""
        yield from _vehicle(instance, vehicle, tour)
    yield ""
    if idle := instance.vehicles - len(busy):
        yield (
            f"{idle} of {instance.vehicles} vehicles make{'s' * (idle == 1)} no stop."
            if instance.vehicles > 1
            else "The tour makes no stop."
        )
    left_out = [
        label for node, label in enumerate(instance.labels) if node not in visited and node not in instance.idle_tour
    ]
    yield printable(f"Left out: {listing(left_out, _MOST_LEFT_OUT) or 'nothing'}.")


def _vehicle(instance: Instance, vehicle: int, tour: Sequence[int]) -> Iterator[str]:
    visits = instance.schedule(tour)
    score = instance.score([node for node in tour if node not in instance.idle_tour])
    length = f"length {instance.length(tour):.6g}"
    if instance.is_timed:
        minutes = " min" * (instance.clock or instance.speed is not None)
        time = f"time {visits[-1].leave - visits[0].start:.6g} of {instance.budget:.6g}{minutes}"
        used = f"{length} {instance.unit or ''}".rstrip() + f", {time}"
    else:
        used = f"{length} of {instance.budget:.6g} {instance.unit or ''}".rstrip()
    yield f"Vehicle {vehicle}: score {score:.12g}, {used}"
    rows = [["stop", *(("arrive", "start", "leave") if instance.is_timed else ("distance",)), "score", ""]]
    required = set(instance.required_stops)
    rows += [_row(instance, visit, place == 0, visit.node in required) for place, visit in enumerate(visits)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()


def _row(instance: Instance, visit: Visit, is_first: bool, is_required: bool) -> list[str]:
    is_stop = visit.node not in instance.idle_tour
    times = [
        time_text(time, True) if instance.clock else f"{time:.2f}" for time in (visit.arrive, visit.start, visit.leave)
    ]
    if not is_stop and visit.arrive == visit.leave:
        times = ["", "", times[2]] if is_first and instance.is_timed else [times[0], "", ""]
    return [
        printable(str(visit.label)),
        *(times if instance.is_timed else times[:1]),
        f"{instance.scores[visit.node]:.10g}" if is_stop else "",
        "required" if is_required else "",
    ]
