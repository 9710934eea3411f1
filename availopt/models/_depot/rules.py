"""What happens to a failed unit, and to whoever needs its replacement.

A level's integral over a period is kept by subtracting the time whenever the level rises, and adding it when it falls.
"""

import math

import numpy as np

from availopt.models._calendar import schedule
from availopt.models._depot.state import (
    BINS,
    BINS_PER_DOUBLING,
    FOR_SYSTEM,
    PURCHASE,
    REACH,
    REPAIR,
    SHIPMENT,
    State,
)
from availopt.models._history import close, note
from availopt.models._kernel import subkernel, subroutine
from availopt.models._random import Key, branch, draw, uniform
from availopt.models._records import Records


@subkernel
def new_ticket(s: State, point: int, key: Key, life: float) -> int:
    clock = s.clock[0]
    number = clock.free
    ticket = s.tickets[number]
    clock.free, clock.spare = ticket.behind, clock.spare - 1
    ticket.point, ticket.key, ticket.life, ticket.since = point, key, life, clock.now
    return int(number)


@subkernel
def drop_ticket(s: State, number: int) -> None:
    clock = s.clock[0]
    s.tickets[number].behind = clock.free
    clock.free, clock.spare = number, clock.spare + 1


@subkernel
def join(s: State, line: Records, number: int) -> None:
    if line.size:
        s.tickets[line.tail].behind = number
    else:
        line.head = number
    line.tail, line.size = number, line.size + 1


@subkernel
def leave(s: State, line: Records) -> int:
    number = line.head
    line.head, line.size = s.tickets[number].behind, line.size - 1
    return int(number)


@subkernel
def move_stock(s: State, point: int, change: int) -> None:
    here, tally, now = s.points[point], s.point_tally[point], s.clock[0].now
    span, net = now - here.changed, here.net
    tally.on_shelf += span * max(net, 0)
    tally.backorders += span * max(-net, 0)
    tally.in_stock += span * (net > 0)
    level = min(max(net, -REACH), REACH) + REACH
    s.net_stock[point, level, 0] += span
    s.net_stock[point, level, 1] += change < 0
    here.changed, here.net = now, net + change
    tally.least, tally.most = min(tally.least, net + change), max(tally.most, net + change)


@subkernel
def _note_duration(s: State, point: int, which: int, duration: float) -> None:
    seen = s.durations[point, which]
    seen.total += duration
    seen.squares += duration * duration
    seen.least, seen.most = min(seen.least, duration), max(seen.most, duration)
    # The bits of a float give a logarithm that is straight within each doubling.
    bits = np.float64(duration * s.points[point].per_duration).view(np.int64)
    place = (int(bits) >> 49) - 1023 * BINS_PER_DOUBLING + BINS // 2
    seen.bins[min(max(place, 0), BINS - 1)] += 1


@subkernel
def _own_time(s: State, system: Records) -> float:
    return float((system.down_since if system.holes else s.clock[0].now) - system.downtime)


@subroutine
def watch(s: State, number: int) -> None:
    """Schedule a place's next failure as if its system will stay up."""
    place, clock = s.places[number], s.clock[0]
    system = s.systems[place.system]
    ahead = clock.now - _own_time(s, system)
    due = min(place.fails_at + ahead, place.wears_at + (0.0 if clock.by_calendar else ahead))
    place.downtime_seen = system.downtime
    if due < math.inf:
        schedule(s.events, max(due, clock.now), s.tickets.size + number)


@subroutine
def install(s: State, number: int, life: float, running: float) -> None:
    """Fit a unit that will run so long before a chance failure. If that is negative, it is drawn."""
    place = s.places[number]
    here, system = s.points[place.point], s.systems[place.system]
    place.key = branch(place.key, 0)
    if running < 0:
        running = draw(s.laws, here.mtbf, branch(place.key, 1)) if here.mtbf >= 0 else math.inf
    own, usage = _own_time(s, system), s.shops[system.site].usage
    place.fails_at = own + running / usage
    place.wears_at = life if s.clock[0].by_calendar else own + life / usage
    watch(s, number)


@subroutine
def remove(s: State, number: int) -> tuple[float, bool]:
    """The life of a place's unit that has just failed, and whether it is worn out."""
    place, clock = s.places[number], s.clock[0]
    system = s.systems[place.system]
    if clock.by_calendar:
        return place.wears_at, place.wears_at <= clock.now
    left = (place.wears_at - place.fails_at) * s.shops[system.site].usage
    return (0.0, True) if place.wears_at <= place.fails_at else (left, False)


@subkernel
def _change_holes(s: State, point: int, number: int, change: int) -> None:
    """A system starts or stops waiting for a unit."""
    clock = s.clock[0]
    elapsed = clock.now - clock.start
    s.point_tally[point].own_backorders -= change * elapsed
    s.points[point].owed += change
    if number < 0:
        return
    system = s.systems[number]
    system.holes += change
    if system.holes == (change > 0):  # it has just gone down, or come up
        s.shops[system.site].down += change
        s.site_tally[system.site].down -= change * elapsed
        if change > 0:
            system.down_since = clock.now
            note(s.outages, clock.logged, number, clock.now)
            system.outage, clock.logged = clock.logged, clock.logged + 1
        else:
            system.downtime += clock.now - system.down_since
            close(s.outages, system.outage, clock.now)
            while system.parked >= 0:
                place, system.parked = system.parked, s.places[system.parked].next
                watch(s, place)


@subkernel
def _change_queue(s: State, point: int, change: int) -> None:
    here, tally, elapsed = s.points[point], s.point_tally[point], s.clock[0].now - s.clock[0].start
    shop = s.site_tally[here.site]
    here.queued += change
    tally.queue -= change * elapsed
    shop.queue -= change * elapsed
    tally.longest_queue = max(tally.longest_queue, here.queued)
    shop.longest_queue = max(shop.longest_queue, s.shops[here.site].queue.size)


@subkernel
def _start_repair(s: State, number: int) -> None:
    ticket = s.tickets[number]
    schedule(s.events, s.clock[0].now + draw(s.laws, s.points[ticket.point].repair_time, ticket.key), number)


@subkernel
def _to_shop(s: State, number: int) -> None:
    """A unit that has any sub-assembly it needs waits for its batch, and then for a channel."""
    point = s.tickets[number].point
    here = s.points[point]
    shop = s.shops[here.site]
    if here.repair_batch > 1:
        join(s, here.gathered, number)
        if here.gathered.size < here.repair_batch:
            return
        number = leave(s, here.gathered)
    while True:
        if shop.busy < shop.channels:
            shop.busy += 1
            s.site_tally[here.site].busy -= s.clock[0].now - s.clock[0].start
            _start_repair(s, number)
        else:
            join(s, shop.queue, number)
            _change_queue(s, point, 1)
        if not here.gathered.size:
            return
        number = leave(s, here.gathered)


@subkernel
def _hand_over(s: State, number: int, life: float) -> None:
    """Give a spare to the system, the site or the repair that asked for it."""
    ticket = s.tickets[number]
    if ticket.kind == SHIPMENT:
        ticket.life = life
        schedule(s.events, s.clock[0].now + draw(s.laws, s.points[ticket.point].transit_time, ticket.key), number)
    elif ticket.kind == REPAIR:
        _to_shop(s, number)
    else:
        _change_holes(s, ticket.point, ticket.system, -1)
        if ticket.place >= 0:
            install(s, ticket.place, life, -1.0)
        drop_ticket(s, number)


@subkernel
def _issue(s: State, point: int, asker: int, system: int, place: int) -> None:
    """Meet a demand from the shelf or put it in line. An `asker` of -1 is a system."""
    here, tally = s.points[point], s.point_tally[point]
    in_stock = here.net > 0
    tally.demands += 1
    tally.filled += in_stock
    tally.own_demands += asker < 0
    move_stock(s, point, -1)
    if in_stock:
        life = math.inf
        if here.is_serial:
            spare = leave(s, here.shelf)
            life = s.tickets[spare].life
            drop_ticket(s, spare)
        if asker >= 0:
            _hand_over(s, asker, life)
        elif place >= 0:
            install(s, place, life, -1.0)
        return
    if asker < 0:
        asker = new_ticket(s, point, np.uint64(0), math.inf)
        ticket = s.tickets[asker]
        ticket.kind, ticket.system, ticket.place = FOR_SYSTEM, system, place
        tally.own_unfilled += 1
        _change_holes(s, point, system, 1)
    join(s, here.waiting, asker)


@subkernel
def _condemn(s: State, number: int) -> None:
    ticket = s.tickets[number]
    here = s.points[ticket.point]
    ticket.kind = PURCHASE
    s.point_tally[ticket.point].condemned += 1
    join(s, here.condemned, number)
    if here.condemned.size >= here.order_quantity:
        due = s.clock[0].now + draw(s.laws, here.lead_time, ticket.key)
        while here.condemned.size:
            schedule(s.events, due, leave(s, here.condemned))


@subkernel
def fail(s: State, point: int, system: int, place: int, key: Key, life: float, is_worn: bool) -> None:
    """Follow one failed unit up the sites and down the indentures. Units with the same key take the same way."""
    asker = -1
    while True:
        _issue(s, point, asker, system, place)
        here, key = s.points[point], branch(key, 7)
        asker, chance = new_ticket(s, point, branch(key, 0), life), uniform(key, 1)
        shop, repaired = s.shops[here.site], chance < here.repair_chance and not is_worn
        if repaired and shop.queue.size >= shop.overflow_queue and shop.busy == shop.channels:
            s.point_tally[point].overflowed += 1
            repaired = False
        if repaired:
            s.tickets[asker].kind, child, chance = REPAIR, here.first_child, chance / here.repair_chance
            while child >= 0 and chance >= s.points[child].parent_share:
                child, chance = s.points[child].next_child, chance - s.points[child].parent_share
            if child < 0:
                return _to_shop(s, asker)
            point, life = child, math.inf
        elif here.supplier >= 0:
            s.tickets[asker].kind, point = SHIPMENT, here.supplier
        else:
            return _condemn(s, asker)


@subkernel
def arrive(s: State, number: int) -> None:
    """A repair ends, or a shipment or a purchase comes in."""
    ticket, clock = s.tickets[number], s.clock[0]
    point, life = ticket.point, ticket.life
    here = s.points[point]
    if s.durations.shape[0]:
        _note_duration(s, point, int(ticket.kind != REPAIR), clock.now - ticket.since)
    if ticket.kind == REPAIR:
        s.point_tally[point].repairs += 1
        shop = s.shops[here.site]
        if shop.queue.size:
            following = leave(s, shop.queue)
            _change_queue(s, s.tickets[following].point, -1)
            _start_repair(s, following)
        else:
            shop.busy -= 1
            s.site_tally[here.site].busy += clock.now - clock.start
    elif ticket.kind == PURCHASE and life < math.inf:  # like for like, so the share of units that wear holds
        life = ticket.life = draw(s.laws, here.life, branch(ticket.key, 9)) + clock.by_calendar * clock.now
    move_stock(s, point, 1)
    if here.waiting.size:
        drop_ticket(s, number)
        _hand_over(s, leave(s, here.waiting), life)
    elif here.is_serial:
        join(s, here.shelf, number)
    else:
        drop_ticket(s, number)
