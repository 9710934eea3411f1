"""What a sites answer says in words."""

from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.sites.problem import Goal
from availopt.studies.answer import Columns, rows_of
from availopt.studies.faults import some
from availopt.studies.phrases import Phrases
from availopt.studies.sites.goal import stated_limits
from availopt.studies.sites.inputs import Inputs
from availopt.studies.sites.spec import SitesSpec
from availopt.studies.wording import amount, count, label, percent

_TRAVEL = {
    "grid": "Crews go along the grid's links, and finish a link before they turn.",
    "straight": "Crews go in straight lines, and can turn anywhere.",
    "great-circle": "Crews go by great circle, stretched by any detour, whatever water lies between.",
    "roads": "Crews take the route that is quickest on average, and finish a road before they turn.",
    "matrix": "A crew on its way home can turn only once it is there. Distances are the matrix's mean times.",
}
_NEGLECT = 2.0  # times the mean share of time down, beyond what repairs take


@dataclass(frozen=True)
class Words(Phrases):
    spec: SitesSpec
    inputs: Inputs

    def name(self, name: str) -> str:
        return {"travel_time": "mean travel time", "response_time": "mean response time"}.get(name, label(name))

    def goal(self, goal: Goal) -> str:
        sizes = [count(crews, "crew")] if (crews := self.inputs.siting.crews) else []
        sizes += [f"at most {count(self.spec.max_sites, 'site')}"] if self.spec.max_sites else []
        return self.aim(goal.objective, stated_limits(goal), sizes)

    def layout(self, layout: Ints, with_crews: bool = True) -> str:
        names, sites = self.inputs.sites.names, np.flatnonzero(layout)
        if not with_crews:
            return f"{count(sites.size, 'site')}: {some([names[site] for site in sites], 6)}"
        if sites.size == 1:
            return f"{count(layout.sum(), 'crew')} at {names[sites[0]]}"
        parts = [f"{layout[site]} at {names[site]}" for site in sites[np.argsort(-layout[sites], kind="stable")]]
        parts[6:] = [f"the rest at {count(len(parts) - 6, 'other site')}"] if len(parts) > 6 else []
        return f"{count(layout.sum(), 'crew')} at {count(sites.size, 'site')}: {some(parts, 7)}"

    def changes(self, layout: Ints, base: Ints) -> str:
        names = self.inputs.sites.names
        return some([f"{layout[site] or 'none'} at {names[site]}" for site in np.flatnonzero(layout != base)], 6)

    def assumptions(self, is_simulated: bool) -> list[str]:
        rules, siting = self.spec.dispatch, self.inputs.siting
        weight = "its count and its failure rate" if self.inputs.units.table.filled("mtbf").any() else "its count"
        found = [f"Travel time and coverage are from the nearest open site, busy or not. A unit weighs by {weight}."]
        if siting.busy is not None:
            found.append(
                f"For expected coverage, each crew is busy {percent(siting.busy, 1)} of the time, independently."
            )
        if not is_simulated:
            return [
                *found,
                "Crews are never busy, so real response times will be longer, and differ less between layouts.",
            ]
        crew = "crew of its nearest site only" if rules.district else "crew"
        order = "idle or on its way home" if rules.nearest_free else "that is idle, or else the nearest on its way home"
        return [
            *found,
            f"A failure takes the nearest {crew} {'that is at home' if rules.return_to_base else order}. With none, "
            "it waits, "
            f"and a crew that comes free takes the {'nearest' if rules.nearest_job else 'oldest'} waiting job.",
            _TRAVEL[self.spec.travel.kind],
            "Crews work at all hours, carry every part, and are never swapped once sent. A repair makes a unit as new.",
            "Units fail independently, and go on failing while the system is down.",
            "Utilization is the share of time that a crew is not free to take a job.",
        ]

    def neglected(self, units: Columns) -> list[str]:
        """Units that wait far longer for a crew than the rest."""
        region = self.inputs.region
        assert region is not None
        up, lives = np.maximum(units["availability_high"], 1e-9), region.count / region.rates
        waits = lives * (1 - up) / up - [repair.mean for repair in region.repair]
        usual = (
            region.rates @ (lives * (1 / np.maximum(units["availability"], 1e-9) - 1)) / region.failure_rate
            - region.repair_time
        )
        worst = [slot for slot in np.argsort(-waits) if waits[slot] > _NEGLECT * usual + 0.25 * region.repair_time]
        if not worst:
            return []
        names, least = [units["unit"][slot] for slot in worst], units["availability"][worst[0]]
        return [
            f"{some(names)} waited far longer for a crew than the mean of {self.time(float(usual))}. At {names[0]} "
            f"the wait is at least {self.time(waits[worst[0]])}, and availability {percent(least)}."
        ]


def on_more_sites(by_sites: Columns, chosen: int, precision: float) -> str:
    """Whether sites matter, from layouts that were simulated beside the chosen one."""
    rows = rows_of(by_sites)
    own = next(row for row in rows if row["sites"] == chosen)
    slight = precision * (1 - own["unit_availability"])
    as_good = [row for row in rows if row["gain_high"] >= 0 or -row["gain"] <= slight]
    fewest, better = (
        min(as_good, key=lambda row: row["sites"]),
        [row for row in rows if row["gain_low"] > 0 and row["gain"] > slight],
    )
    if better := [row for row in better if row["sites"] > chosen]:
        best = max(better, key=lambda row: row["gain"])
        saved = best["gain"] / (1 - own["unit_availability"])
        return (
            f"With the same crews, {best['sites']} sites would add {amount(100 * best['gain'], 2)} points of "
            f"availability, or {percent(saved, 1)} less downtime."
        )
    if fewest["sites"] < rows[-1]["sites"]:
        return (
            f"More sites buy nothing: with these crews, {count(fewest['sites'], 'site')} "
            f"{'does' if fewest['sites'] == 1 else 'do'} as well as any number up to {rows[-1]['sites']}."
        )
    return ""
