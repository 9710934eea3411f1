"""A warranty answer in the making: one deal's figures, and what they say of the incentives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from availopt.optimize.search.runner import Asked
from availopt.optimize.warranty.deal import CASH, DOWNTIME
from availopt.optimize.warranty.design import LOWER_LIMITS, Designer, Goal
from availopt.optimize.warranty.market import Market
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns, Metric, rows_of
from availopt.studies.faults import some
from availopt.studies.warranty import statements, tables
from availopt.studies.warranty.assessment import Assessment
from availopt.studies.warranty.base import Warranty
from availopt.studies.wording import percent

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Findings:
    study: Warranty
    found: Assessment
    market: Market
    designer: Designer | None = None

    @property
    def _chooses(self) -> bool:
        return len(self.market.offers) > 1

    def _on_fluid(self) -> str:
        found, money = self.found, self.study.words.money
        with_chance = replace(found.offer, is_certain=False)
        twin = Assessment(
            self.study.setting, found.contract, with_chance, found.runner, Asked(precision=1.0), found.effort, 0.2
        )
        fluid, chance = found.metrics["penalty"], twin.metrics["penalty"]
        if (chance.low or 0) <= fluid + 0.02 * abs(fluid):
            return "The fluid model leaves out chance, so it shows no risk."
        return (
            f"The fluid model understates the penalty: it gives {money(fluid)}, "
            f'but with chance the mean is about {money(chance)}. Use system.method = "auto".'
        )

    def _incentives(self, table: Columns | None) -> dict[str, Any]:
        """How far the parties' interests are from those of one owner of both."""
        flags, loss = [], self.study.setting.downtime_cost
        cash, downtime = self.found.terms[[CASH, DOWNTIME]]
        if loss and (share := float((cash > loss * downtime * (1 + 1e-9)).mean())) > 0.01:
            flags.append(
                f"The buyer gains from outages: in {percent(share, 0)} of terms it is paid more than it loses."
            )
        if not (loss and table):
            return {"flags": flags}
        own, best = table["chosen"].index(True), int(np.argmin(table["joint_cost"]))
        text = "One owner of both would choose the same plan."
        if (excess := table["joint_cost"][own] - table["joint_cost"][best]) > 0:
            text = (
                f"One owner of both would choose {table['plan'][best]}, and save {self.study.words.money(excess)}, "
                f"or {percent(excess / table['joint_cost'][own], 1)} of the joint cost."
            )
            if table["supplier_cost"][own] < table["supplier_cost"][best]:
                flags.append(f"The supplier would rather pay than deliver. {text}")
        return {"flags": flags, "on_one_owner": text, "joint_cost_excess": excess}

    def _near_a_cliff(self, table: Columns) -> list[str]:
        """A plan that the supplier all but prefers, and that would cost the buyer far more than that lead."""
        rows, money = rows_of(table), self.study.words.money
        own = next(row for row in rows if row["chosen"])
        for row in sorted(rows, key=lambda row: -row["supplier_profit"]):
            lead, harm = own["supplier_profit"] - row["supplier_profit"], row["customer_cost"] - own["customer_cost"]
            if 0 <= lead < 0.02 * harm and harm > 0.05 * abs(own["customer_cost"]):
                return [
                    f"The supplier prefers its plan to {row['plan']} by only {money(lead)}, and that plan would cost "
                    f"the buyer {money(harm)} more. If its costs are uncertain, put more at stake."
                ]
        return []

    def _on_rent(self) -> str:
        goal, span, found = self.study.goal, self.study.spans.get("fee"), self.found
        if not (
            goal and span and found.contract.of_fee and self._chooses and goal.limits.keys() == {"supplier_profit"}
        ):
            return ""
        spare = found.metrics["supplier_profit"] - goal.limits["supplier_profit"]
        text = "The fee is more than the supplier needs: credits scale with it, and the higher stake buys this plan."
        return text * bool(spare > 0.05 * found.metrics["fees"] and found.contract.terms["fee"] > span.least)

    def _fees(self) -> dict[str, Metric | None]:
        """Those that the study asks for."""
        spec, fees = self.study.spec, {}
        if spec.margin is not None:
            fees["fee_for_margin"] = self.found.fee_for(spec.margin)
        if spec.chance_of_loss is not None:
            fees["fee_for_chance_of_loss"] = self.found.fee_for(None, spec.chance_of_loss)
        return fees

    def _tables(self, ranges: Ranges) -> dict[str, Columns]:
        study, found = self.study, self.found
        made = {"plan": tables.plan(found.contract, list(study.spans), ranges, found.offer.choices)}
        made |= tables.of_assessment(found)
        if study.settlement:
            made["statement"] = study.settlement.statement(found.contract, found.ledger, found.bill)
            made["outages"] = study.settlement.outages(found.contract)
        if self._chooses:
            own = self.market.offers.index(found.offer)
            made["options"] = tables.options(self.market, found.contract, study.words, own)
        if self.designer and self.designer.spans:
            made["frontier"] = tables.frontier(self.designer)
        return made

    def _cautions(self) -> list[str]:
        found, supplier = self.found, self.study.supplier
        warnings = [self._on_fluid()] if supplier and supplier.is_fluid else []
        warnings += [simulation.IMPRECISE] * (not found.is_precise) + (supplier.cautions() if supplier else [])
        if not found.offer.is_certain and "penalty" not in found.known and not found.terms[0].any():
            warnings.append("No simulated term owed anything, so a rare penalty may be unseen.")
        return warnings

    def _on_penalty(self) -> str:
        metrics, money = self.found.metrics, self.study.words.money
        penalty = metrics["penalty"]
        if self.study.settlement:
            share = f", which is {percent(metrics['penalty_share'])} of the fees" if "penalty_share" in metrics else ""
            return f"The {'buyer' if penalty < 0 else 'supplier'} owes {money(abs(penalty))}{share}."
        if self.found.offer.is_certain:
            return f"The expected penalty is {money(penalty)}."
        return (
            f"The expected penalty is {money(penalty)}. The chance of owing any is "
            f"{percent(metrics['breach_probability'], 1)}, and the worst twentieth of outcomes average "
            f"{money(metrics['penalty_cvar'])}."
        )

    def _sentences(self, metrics: Mapping[str, Metric]) -> list[str]:
        words, goal = self.study.words, self.study.goal
        aimed = [goal.objective, *goal.limits] if goal else []
        names = [name for name in aimed if not name.startswith(("penalty", "breach", "fee"))]
        names += ["supplier_profit"] * (self._chooses and not names) + ["fee_for_margin", "fee_for_chance_of_loss"]
        figures = words.figures(metrics, names)
        response = f"The supplier's best plan is {words.choices(self.found.offer.choices)}."
        return [response * self._chooses, self._on_penalty(), f"It gives {figures}." * bool(figures), self._on_rent()]

    def answer(self, status: str, before: str = "", after: str = "", ranges: Ranges | None = None) -> Answer:
        study, found, fees = self.study, self.found, self._fees()
        metrics = dict(found.metrics) | {name: fee for name, fee in fees.items() if fee is not None}
        made = self._tables(ranges or {})
        evidence = found.evidence("log" if study.settlement else "fluid") | self._incentives(made.get("options"))
        warnings = [
            f"There is no {name}: credits would take all of any higher fee." for name in fees if name not in metrics
        ]
        warnings += (
            evidence["flags"] + (self._near_a_cliff(made["options"]) if self._chooses else []) + self._cautions()
        )
        if status in ("optimal", "feasible") and metrics["fees"] > 0 > metrics["supplier_profit"]:
            warnings.append("The supplier expects a loss even so, and may not sign.")
        about = {
            "terms": study.words.contract(found.contract, found.offer.required),
            "by_unit": found.contract.by_unit,
            "is_line": study.kind == "buffers",
        }
        about |= {"goal": study.words.goal(study.goal), "limits": dict(study.goal.limits)} if study.goal else {}
        text = " ".join(filter(None, [before, *self._sentences(metrics), after]))
        assumptions = statements.assumptions(study.spec, found.contract, study.kind, self._chooses)
        return Answer("warranty", status, text, metrics, made, evidence, assumptions, warnings, about)

    @property
    def chosen(self) -> str:
        contract, parts = self.found.contract, []
        for name in self.study.spans:
            clause = f" ({contract.clauses[int(name.split('.')[1]) - 1].type})" if name.startswith("clauses.") else ""
            parts.append(f"{name}{clause * (len(contract.clauses) > 1)} = {self.study.words.term(contract, name)}")
        return some(parts, 8)

    def impossible(self, goal: Goal) -> Answer:
        binds = some(simulation.in_doubt(self.found.metrics, goal.limits, LOWER_LIMITS)[1])
        nearest = f" The nearest terms are {self.chosen}." * bool(self.study.spans)
        answer = self.answer("infeasible", f"The goal cannot be met.{nearest}", f"What binds is {binds}.")
        answer.evidence["binds"] = binds
        return answer
