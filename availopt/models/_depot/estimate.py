"""A quick estimate of a simulated system: the formulas' network, with queues at the shops.

Each shop is an M/M/c queue whose wait is scaled for the variability of its work (Allen and Cunneen). The wait adds to
the mean of every pipeline through the shop, and because units wait together it adds to the variance too.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from availopt.models._arrays import Flags, Floats, Ints, quotient
from availopt.models._depot.system import AMPLE, System
from availopt.models.spares import Network

_BUSIEST = 0.98  # a shop with more work than this is held back by its fleet or its horizon


class Queues(NamedTuple):
    load: Floats  # channels of work
    delayed: Floats  # the chance of waiting
    wait: Floats  # the mean wait of those that do
    settling: Floats  # about how long the queue takes to forget its start


def _all_busy(load: float, channels: int) -> float:
    """Erlang's loss formula."""
    if channels > load + 12 * np.sqrt(load) + 30:
        return 0.0
    counts = np.arange(channels + 1)
    terms = xlogy(counts, load) - gammaln(counts + 1)
    return float(np.exp(terms[-1] - logsumexp(terms)))


def _queue(load: float, channels: int, most: int) -> tuple[float, float, float]:
    """The chances of waiting and of overflowing, and the mean number ahead of one that waits, itself included."""
    if not load or not (busy := _all_busy(load, channels)):
        return 0.0, 0.0, 0.0
    if most > 10_000:
        use = min(load / channels, _BUSIEST)
        busy = _all_busy(use * channels, channels)
        return busy / (1 - use * (1 - busy)), 0.0, 1 / (1 - use)
    logs = np.log(busy) + np.arange(most + 1) * np.log(load / channels)
    queued = np.exp(logs - np.logaddexp(logsumexp(logs), np.log1p(-min(busy, 1 - 1e-12))))
    waiting = queued[:-1].sum()
    ahead = queued[:-1] @ np.arange(1, most + 1) / waiting if waiting else 0.0
    return float(waiting / max(1 - queued[-1], 1e-12)), float(queued[-1]), float(ahead)


def shops_of(system: System, network: Network, channels: Ints) -> tuple[Queues, Floats]:
    """Also gives each shop's share of overflow."""
    repairs = network._repairs
    load = (repairs * system.means("repair_time")).sum(0)
    squares = system.means("repair_time", 2) + (network._flows.variance_ratio - 1) * system.means("repair_time") ** 2
    pace = quotient((repairs * squares).sum(0), 2 * load * channels)  # between departures when all are busy
    most = system.overflow_queue
    delayed, overflow, ahead = np.array(
        [_queue(*shop) for shop in zip(load, channels.tolist(), most.tolist(), strict=True)]
    ).T
    if system.stops[network.demand_rate > 0].all():  # a finite fleet cannot queue much more than itself
        ahead = np.minimum(ahead, 2 + network.systems.sum())
    return Queues(load * (1 - overflow), delayed, pace * ahead, 4 * pace * ahead**2 * (delayed > 1e-4)), overflow


def _with_wear(system: System, local_fraction: Floats, running: float) -> dict[str, Floats]:
    """A network's arguments with worn units among the failures. They are all sent up, and all condemned."""
    demand = system.arguments["demand_rate"] * np.where(system.stops, running, 1.0)
    given = {**system.arguments, "demand_rate": demand, "local_repair_fraction": local_fraction}
    if not system.wear_rate.any():
        return given
    by_chance = Network(**given)._arrivals
    worn = Network(demand_rate=system.wear_rate * running, site_parent=given["site_parent"])._arrivals
    sound = quotient(by_chance, by_chance + worn, 1.0)
    return given | {
        "demand_rate": demand + system.wear_rate * running,
        "local_repair_fraction": local_fraction * sound,
        "condemn_fraction": 1 - (1 - given["condemn_fraction"]) * sound,
    }


def _filled(time: Floats, horizon: float) -> Floats:
    """The mean over a horizon of how full a pipeline is that starts empty."""
    spans = np.minimum(quotient(np.full(np.shape(time), horizon), time, np.inf), 1e12).clip(1e-6)
    return np.asarray(1 + np.expm1(-spans) / spans) if horizon < np.inf else np.ones(np.shape(time))


def estimate(
    system: System,
    channels: Ints,
    repairs_locally: Flags,
    congestion: float = 1.0,
    running: float = 1.0,
    horizon: float = np.inf,
) -> tuple[Network, Queues]:
    """The network to score by VARI-METRIC.

    `congestion` scales the waits, for a search to correct them. `running` is the share of systems taken to be up, and
    `horizon` the length of a transient.
    """
    fraction = system.arguments["local_repair_fraction"] * repairs_locally
    network = Network(**(given := _with_wear(system, fraction, running)))
    shops, overflow = shops_of(system, network, channels)
    if overflow.any():
        network = Network(**(given := _with_wear(system, fraction * (1 - overflow), running)))
        knock_on, takes_all = shops_of(system, network, channels)[0], system.overflow_queue == AMPLE
        shops = Queues(*(np.where(takes_all, after, before) for before, after in zip(shops, knock_on, strict=True)))
    repairs, wait = network._repairs, shops.wait * congestion
    mean_wait = shops.delayed * wait
    delay = mean_wait + quotient((system.repair_batch - 1) / 2 * np.ones(network.shape), repairs)
    times = {name: given[name] + delay for name in ("repair_time", "local_repair_time")}
    times |= {name: given[name] for name in ("lead_time", "transit_time")}
    in_shop = _filled(network._shop_time + delay, horizon)
    network = Network(**given | {name: time * _filled(time, horizon) for name, time in times.items()})

    # The variance above Poisson of an item's units in the queue, in service, and of the two together.
    in_service, load = quotient(repairs * system.means("repair_time"), shops.load), np.minimum(shops.load, channels)
    excess = (
        repairs**2 * shops.delayed * (2 - shops.delayed) * wait**2
        - in_service**2 * load * shops.delayed
        + 2 * in_service * repairs * mean_wait * (channels - load)
    )
    network._flows = network._flows._replace(own_excess=np.maximum(excess, 0.0) * in_shop**2)
    return network, shops


def fixed_load(system: System, channels: Ints, repairs_locally: Flags) -> Floats:
    """The channels of work that each shop must do, from demand that does not slow down when systems stop.

    A shop that overflows must do none. It passes on at least the work that it has no channels for.
    """
    given = {**system.arguments, "demand_rate": system.arguments["demand_rate"] * ~system.stops}
    fraction, overflows = given["local_repair_fraction"] * repairs_locally, system.overflow_queue < AMPLE
    for _ in range(1 + int(system.network._flows.site_depth.max()) * overflows.any()):
        network = Network(**given | {"local_repair_fraction": fraction})
        load = (network._repairs * network._shop_time).sum(0)
        fraction = fraction * np.where(overflows, np.minimum(quotient(1.0 * channels, load, 1.0), 1), 1)
    return np.where(overflows, 0.0, load)


def channels_needed(system: System, channels: Ints, repairs_locally: Flags) -> Ints:
    """The fewest with which each shop has a steady state."""
    load = fixed_load(system, channels, repairs_locally)
    return np.where(load > 0, np.floor(load * (1 + 1e-9)) + 1, 0).astype(np.int64)


def settling_time(system: System, network: Network, shops: Queues, stock: Ints) -> float:
    """A generous guess at the warm-up: the slowest item's way round, its slowest cycle, and the slowest queue."""
    used = network._arrivals > 0
    way = np.zeros(network.shape)
    for law, flow in (
        ("repair_time", network._repairs),
        ("transit_time", network._sent),
        ("lead_time", network._condemned),
    ):
        mean = system.means(law)
        way = np.maximum(way, (flow > 0) * (mean + 6 * np.sqrt(np.maximum(system.means(law, 2) - mean**2, 0))))
    layers = network._flows.site_depth.max() + len(network._indentures)
    idle = 1 + quotient(stock.sum(1), system.installed.sum(1))[:, None]
    lives = (system.installed > 0) * np.maximum(system.means("life") * idle, system.means("mtbf"))
    cycles = np.maximum(
        quotient(network._flows.order_quantity - 1.0, network._condemned),
        quotient((system.repair_batch - 1.0) * used, network._repairs),
    )
    return float(
        layers * way.max() + 3 * max(quotient(lives, system.usage).max(), cycles.max()) + 3 * shops.settling.max()
    )
