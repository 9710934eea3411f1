"""The tables and metrics of a layout."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from availopt.models._arrays import Floats, Ints
from availopt.optimize.search.sample import Sample
from availopt.optimize.sites.problem import loosened, open_sites
from availopt.optimize.sites.simulator import DETAILS, MEASURES, SIMULATED
from availopt.studies import simulation
from availopt.studies.answer import Columns, Metric, columns
from availopt.studies.sites.goal import SHARES, flipped
from availopt.studies.sites.inputs import Inputs
from availopt.studies.sites.positions import PLANE, map_axes
from availopt.studies.sites.spec import SitesSpec
from availopt.studies.wording import is_share

_LANDMARKS = 40


def metrics_of(inputs: Inputs, layout: Ints, sample: Sample | None = None) -> dict[str, Metric]:
    located = {name: Metric(flipped(name, value)) for name, value in inputs.siting.measures(layout).items()}
    if inputs.cut_off(layout):
        del located["travel_time"], located["worst_travel_time"]
    if sample is None or inputs.region is None:
        return located
    found = sample.estimate()
    simulated = {name: simulation.metric(found, MEASURES.index(name), name in SHARES) for name in SIMULATED + DETAILS}
    if inputs.region.max_down is None:
        del simulated["system_availability"]
    if not simulated["system_up_time"] > 0:  # it never failed, or never came up
        del simulated["system_up_time"], simulated["system_down_time"]
    if not sample.estimate().value[MEASURES.index("utilization")]:  # nothing failed
        simulated = {name: metric for name, metric in simulated.items() if is_share(name)}
    return simulated | located


def _schematic(inputs: Inputs) -> tuple[Floats, Floats]:
    """Positions for a network with no coordinates: the two main axes of the places' times from some sites."""
    times = inputs.siting.times
    profile = times[:: max(len(times) // _LANDMARKS, 1)].T
    left, sizes, _ = np.linalg.svd(profile - profile.mean(0), full_matrices=False)
    points = np.pad(left * sizes, ((0, 0), (0, 2)))[:, :2]
    return points[inputs.places.of_units].round(6), points[times.argmin(1)].round(6)


def _positions(spec: SitesSpec, inputs: Inputs) -> list[dict[str, Any]]:
    axes = map_axes(inputs.units, spec.travel.kind in ("grid", "straight"))
    points = (inputs.units.points(axes), inputs.sites.points(axes)) if axes else _schematic(inputs)
    whole = (np.where(np.isfinite(each).all(1, keepdims=True), each, np.nan) for each in points)
    return [dict(zip(axes or [f"map_{axis}" for axis in PLANE], each.T, strict=True)) for each in whole]


def layout_tables(
    spec: SitesSpec, inputs: Inputs, layout: Ints, sample: Sample | None, horizon: float
) -> dict[str, Columns]:
    siting, sites, names = inputs.siting, np.flatnonzero(layout), inputs.sites.names
    unit_points, site_points = _positions(spec, inputs)
    times = siting.times[sites][:, inputs.places.of_units]
    is_reached = times.min(0) <= (np.inf if inputs.farthest is None else inputs.farthest)
    by_site: dict[str, Any] = {"nearest_share": siting.workload(sites)}
    by_unit: dict[str, Any] = {}
    if spec.response_limit is not None:
        by_unit["covered"] = times.min(0) <= loosened(spec.response_limit)
    if sample is not None:
        seen, size = sample.details, len(sample)
        down = seen["down"] / size
        margin = stdtrit(size - 1, 0.975) * np.sqrt(np.maximum(seen["down_squares"] / size - down**2, 0) / (size - 1))
        ends = {"availability": 0, "availability_low": -1, "availability_high": 1}
        by_unit |= {name: np.clip(1 - down + side * margin, 0, 1) for name, side in ends.items()}
        by_site["job_share"] = seen["jobs"] / max(seen["jobs"].sum(), 1)
        by_site["utilization"] = seen["busy"] / size / horizon / layout[sites]
    for name, values in by_site.items():
        by_site[name] = np.full(layout.size, np.nan)
        by_site[name][sites] = values
    current = None if inputs.current is None or inputs.current is layout else inputs.current
    fixed_cost = siting.fixed_cost if siting.fixed_cost.any() else None
    return {
        "plan": columns(
            site=names,
            open=layout > 0,
            crews=layout,
            current_crews=current,
            fixed_cost=fixed_cost,
            **by_site,
            **site_points,
        ),
        "units": columns(
            unit=inputs.units.names,
            count=inputs.units.numbers("count", 1).astype(np.int64),
            site=[
                names[site] if reaches else None
                for site, reaches in zip(sites[times.argmin(0)], is_reached, strict=True)
            ],
            travel_time=np.where(is_reached, times.min(0), np.nan),
            **by_unit,
            **unit_points,
        ),
    }


def queue_table(inputs: Inputs, layout: Ints, metrics: dict[str, Metric], is_steady: bool) -> Columns:
    """The finite-population queue, whose crews always start from the nearest site, beside the simulation."""
    assert inputs.region is not None
    region, travel = inputs.region, float(metrics["travel_time"])
    queue = region.queue(int(layout.sum()), travel)
    predicted = {
        "unit_availability": queue.unit_availability,
        "system_availability": queue.system_availability(region.max_down or 0),
        "response_time": queue.wait + travel,
        "down_time": queue.wait + travel + region.repair_time,
        "mean_travel_distance": travel / region.travel.pace if region.travel.pace else None,
        "utilization": queue.utilization,
    }
    names = [name for name in metrics if name in SIMULATED + DETAILS]
    return columns(
        metric=names,
        simulated=[metrics[name] for name in names],
        low=[metrics[name].low for name in names],
        high=[metrics[name].high for name in names],
        queue=[predicted.get(name) if is_steady else None for name in names],
    )


def curve(key: str, own: Sample, samples: list[Sample], inputs: Inputs) -> Columns:
    """Availability against `crews` or `sites`, with each layout's paired gain over the chosen one."""
    index, size = (
        MEASURES.index("unit_availability"),
        (lambda layout: int(layout.sum())) if key == "crews" else open_sites,
    )
    best_last = [*sorted(samples, key=lambda each: own.minus(each).value[index]), own]
    points, level = sorted({size(each.plan): each for each in best_last}.items()), 1 - own.estimate().value[index]
    gaps = [own.minus(each) for _, each in points]
    gain, margin = np.array([gap.value[index] for gap in gaps]), np.array([gap.margin()[index] for gap in gaps])
    return columns(
        **{key: [number for number, _ in points]},
        cost=[inputs.siting.cost(each.plan) for _, each in points],
        unit_availability=np.clip(level + gain, 0, 1),
        gain=gain,
        gain_low=gain - margin,
        gain_high=gain + margin,
    )
