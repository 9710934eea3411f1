"""The study that is warranted, as the plans that its supplier may choose among. Each kind is imported late."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, cast

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.offers import FleetOffer, LineOffer, Offer, SitesOffer, SparesOffer
from availopt.studies.faults import InputError
from availopt.studies.study import Study
from availopt.studies.units import HOURS
from availopt.studies.warranty.spec import WarrantySpec

if TYPE_CHECKING:
    from availopt.studies.buffers.study import BuffersStudy
    from availopt.studies.fleet.study import FleetStudy
    from availopt.studies.sites.study import SitesStudy
    from availopt.studies.spares.simulated import SimulatedSpares

_POINTS, _MOST_PLANS = 21, 2000


@dataclass(frozen=True)
class Supplier:
    spec: WarrantySpec
    study: Study
    term: float  # in the system's unit of time

    @property
    def scale(self) -> float:
        return scale_of(self.spec, self.study)

    @property
    def is_fluid(self) -> bool:
        return getattr(self.study._spec, "method", "") == "fluid"

    @property
    def lists_every_plan(self) -> bool:
        prepared = cast("FleetStudy", self.study._prepared)
        return self.study.kind == "fleet" and not any(each.is_continuous for each in prepared.inputs.options(2).choices)

    def cautions(self) -> list[str]:
        prepared = cast("FleetStudy", self.study._prepared)
        if self.study.kind == "fleet" and prepared.spec.method in ("fluid", "markov") and prepared.scorer.shapes:
            return [prepared.scorer.ignored_shapes]
        return []

    def _required(self, usual: float) -> float:
        return usual if self.spec.contract.required is None else self.spec.contract.required

    def _fleets(self, chooses: bool, effort: Effort) -> Iterator[Offer]:
        from availopt.studies.fleet.scoring import value_of

        prepared = cast("FleetStudy", self.study._prepared)
        options, method = prepared.inputs.options(_POINTS), prepared.spec.method
        if math.prod(options.shape) > _MOST_PLANS:
            raise InputError(
                f"{prepared.source}: its ranges make {math.prod(options.shape):,} plans, "
                f"and the most is {_MOST_PLANS:,}; narrow them, or give them a step."
            )
        is_chain = (
            method != "simulation"
            and (method == "markov" or not prepared.scorer.shapes)
            and prepared.scorer.chain_fits(self.term)
        )
        for picks in product(*map(range, options.shape)):
            if (fleet := options.fleet(picks)) is None:
                continue
            if method == "markov":
                stages = (
                    stage._replace(mtbf=stage.mtbf.memoryless(), repair_time=stage.repair_time.memoryless())
                    for stage in fleet.stages
                )
                fleet = replace(fleet, stages=tuple(stages))
            fleet, (cost, rate) = replace(fleet, required=self._required(fleet.required)), options.costs(picks)
            yield FleetOffer(
                choices={name: value_of(value) for name, value in options.chosen(picks).items()},
                cost=cost,
                cost_rate=rate,
                units=fleet.stages[0].units,
                required=fleet.required,
                is_certain=self.is_fluid,
                chain=fleet if is_chain and not self.is_fluid else None,
                fleet=fleet,
            )

    def _stocks(self, chooses: bool, effort: Effort) -> Iterator[Offer]:
        from availopt.optimize.warranty.menus import stock_plans

        prepared = cast("SimulatedSpares", self.study._prepared)
        simulated, inputs, faults = prepared.simulated, prepared.inputs, prepared._written_plan_faults()
        if faults and not chooses:
            raise InputError(*faults)
        units, options = float(simulated.system.network.systems.sum()), simulated.options
        written = simulated.written
        fits = not faults and (
            not chooses or ((options.least <= written.stock) & (written.stock <= options.most)).all()
        )
        for setup in [written] * bool(fits) + (
            [*stock_plans(prepared.simulator, self.term, effort)] if chooses else []
        ):
            choices = {
                f"stock.{inputs.item_names[item]}.{inputs.site_names[site]}": int(setup.stock[item, site])
                for item, site in np.argwhere(setup.stock)
            }
            choices |= {
                f"repair_capacity.{inputs.site_names[site]}": int(setup.channels[site])
                for site in np.flatnonzero(options.fewest_channels < options.most_channels)
            }
            choices |= {
                f"local_repair.{inputs.item_names[item]}.{inputs.site_names[site]}": int(
                    setup.repairs_locally[item, site]
                )
                for item, site in np.argwhere(options.may_drop_repair)
            }
            yield SparesOffer(
                choices=choices,
                cost=options.cost(setup),
                units=units,
                required=self._required(units),
                system=simulated.system,
                setup=setup,
            )

    def _layouts(self, chooses: bool, effort: Effort) -> Iterator[Offer]:
        from availopt.optimize.sites.simulator import SitesSimulator
        from availopt.optimize.warranty.menus import layouts

        prepared = cast("SitesStudy", self.study._prepared)
        inputs, region, siting = prepared.inputs, prepared.inputs.region, prepared.inputs.siting
        assert region is not None
        found: list[Ints | None] = [] if chooses else [prepared._written()[0]]
        if chooses:
            if not (siting.crews or siting.crew_cost):
                if inputs.current is None:
                    raise InputError(
                        f"{prepared.source}, key crews: nothing limits the crews; give their number, or a crew_cost."
                    )
                siting = replace(siting, crews=int(inputs.current.sum()))
            found = [inputs.current, *layouts(SitesSimulator(region, siting, inputs.places.of_sites), effort)]
        required = self._required(region.size - (region.max_down or 0))
        for layout in (each for each in found if each is not None and (siting.allows(each) or not chooses)):
            choices = {f"crews.{inputs.sites.names[site]}": int(layout[site]) for site in np.flatnonzero(layout)}
            yield SitesOffer(
                choices=choices,
                cost=siting.cost(layout),
                units=region.size,
                required=required,
                region=region,
                posting=prepared.simulator.posting(layout)[0],
            )

    def _allocations(self, chooses: bool, effort: Effort) -> Iterator[Offer]:
        from availopt.models.lines._decomposition import Decomposition
        from availopt.optimize.buffers.problem import COST
        from availopt.optimize.warranty.menus import allocations

        prepared = cast("BuffersStudy", self.study._prepared)
        sizing, rate = prepared.sizing, (self.spec.stated_rate or 1.0) / self.scale
        written = sizing.fewest if prepared.current is None else prepared.current
        for buffers in (
            [np.clip(written, sizing.fewest, sizing.most), *allocations(sizing, effort)] if chooses else [written]
        ):
            choices = {f"buffer.{name}": int(size) for name, size in zip(prepared.words.names, buffers, strict=False)}
            running = sizing.measures(buffers, *Decomposition(sizing.line).quickly(buffers))[COST]
            yield LineOffer(
                choices=choices,
                cost_rate=float(running),
                units=1,
                required=1,
                line=sizing.line,
                buffers=buffers,
                stated_rate=rate,
            )

    def offers(self, chooses: bool, effort: Effort) -> list[Offer]:
        """A fleet's ranges are always the supplier's. Other systems keep their study's plan, unless it `chooses`."""
        make = {"fleet": self._fleets, "spares": self._stocks, "sites": self._layouts, "buffers": self._allocations}
        found = list(
            {repr(offer.choices) + str(offer.cost): offer for offer in make[self.study.kind](chooses, effort)}.values()
        )
        if found and max(offer.units for offer in found) < (self.spec.contract.required or 0):
            raise InputError(f"{self.study._source}: contract.required is above its number of units; lower it.")
        if not found:
            raise InputError(f"{self.study._source}: no plan fits its limits; loosen them.")
        return found


def scale_of(spec: WarrantySpec, study: Study) -> float:
    return HOURS[spec.time_unit] / HOURS[study._spec.time_unit]
