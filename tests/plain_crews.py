"""Crews with fixed times, simulated the plain way: every link of a trip home is an event."""

import heapq
import math
from dataclasses import dataclass
from itertools import count


@dataclass(eq=False)
class Crew:
    home: object
    at: object
    state: str = "idle"
    since: float = 0.0  # idle or returning
    ready: float = 0.0
    along_y: bool = True
    trip: int = 0


class PlainCrews:
    """`time(a, b)` is a trip's length. `step(crew)` gives the next stop on the way home; None means straight lines."""

    def __init__(self, units, homes, time, step, rules):
        self.units, self.time, self.step, self.rules = units, time, step, rules
        self.sites, self.crews = list(dict.fromkeys(homes)), [Crew(home, home) for home in homes]
        self.events, self.order, self.queue, self.now, self.outages = [], count(), [], 0.0, []

    def at(self, time, action, *arguments):
        heapq.heappush(self.events, (time, next(self.order), action, arguments))

    def serves(self, crew, job):
        place = self.units[job][0]
        return "district" not in self.rules or crew.home == min(self.sites, key=lambda site: self.time(site, place))

    def place_of(self, crew):
        if crew.state != "returning" or self.step:
            return crew.at
        share = (self.now - crew.since) / self.time(crew.at, crew.home)
        return tuple(start + share * (end - start) for start, end in zip(crew.at, crew.home, strict=True))

    def fail(self, job):
        self.outages.append(outage := [job, self.now, math.inf])
        idle, returning = (
            [c for c in self.crews if c.state == state and self.serves(c, job)] for state in ("idle", "returning")
        )
        if pool := (idle + returning if "nearest-free" in self.rules else idle or returning):
            crew = min(pool, key=lambda c: (self.time(self.place_of(c), self.units[job][0]), c.state, c.since))
            crew.at = self.place_of(crew)
            self.send(crew, outage)
        else:
            self.queue.append(outage)

    def send(self, crew, outage):
        place, _, repair = self.units[outage[0]]
        outage[2] = max(self.now, crew.ready) + self.time(crew.at, place) + repair
        crew.state, crew.at, crew.trip = "busy", place, crew.trip + 1
        self.at(outage[2], self.finish, crew, outage[0])

    def take_job(self, crew):
        if not (jobs := [outage for outage in self.queue if self.serves(crew, outage[0])]):
            return False
        nearest = min(jobs, key=lambda outage: self.time(crew.at, self.units[outage[0]][0]))
        self.queue.remove(outage := nearest if "nearest-job" in self.rules else jobs[0])
        self.send(crew, outage)
        return True

    def finish(self, crew, job):
        self.at(self.now + self.units[job][1], self.fail, job)
        if "return-to-base" in self.rules:
            self.at(self.now + self.time(crew.at, crew.home), self.arrive, crew, crew.trip)
        elif not self.take_job(crew):
            crew.state, crew.since, crew.along_y = "returning", self.now, True
            if self.step:
                self.move(crew, crew.trip)
            else:
                self.at(self.now + self.time(crew.at, crew.home), self.arrive, crew, crew.trip)

    def move(self, crew, trip):
        if crew.at == crew.home:
            self.arrive(crew, trip)
        elif trip == crew.trip:
            following = self.step(crew)
            crew.at, crew.ready = following, self.now + self.time(crew.at, following)
            self.at(crew.ready, self.move, crew, trip)

    def arrive(self, crew, trip):
        if trip == crew.trip:
            crew.at, crew.state, crew.since = crew.home, "idle", self.now
            self.take_job(crew)

    def availabilities(self, horizon):
        for job, (_, life, _) in enumerate(self.units):
            self.at(life, self.fail, job)
        while self.events and self.events[0][0] < horizon:
            self.now, _, action, arguments = heapq.heappop(self.events)
            action(*arguments)
        down = [0.0] * len(self.units)
        for job, start, end in self.outages:
            down[job] += min(end, horizon) - start
        return [1 - time / horizon for time in down]


def grid_step(crew):
    (x, y), (home_x, home_y) = crew.at, crew.home
    along_y = y != home_y and (crew.along_y or x == home_x)
    crew.along_y = not along_y
    return (x, y + (1 if home_y > y else -1)) if along_y else (x + (1 if home_x > x else -1), y)
