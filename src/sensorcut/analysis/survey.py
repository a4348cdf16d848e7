"""Everything that the report shows besides the cut, each part within its share of the time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from ..errors import InputError
from ..model.names import listed
from ..model.system import Parts, System, parts_of
from ..modes.exact.mode import ExactMode
from ..modes.floating.modal_cuts import modal_cuts
from ..modes.proving import TooLarge
from ..question.options import ROWS
from ..question.question import Question
from ..results.cut import Cut
from ..results.observability import Damage
from ..results.weak_spots import MinimalCuts, SecurityIndex
from ..runtime.arrays import Array
from ..runtime.budget import Budget, Expired, checkpoint, remaining
from .margins import margins
from .min_cut import min_cut
from .minimal_cuts import minimal_cuts
from .security_index import security_index
from .worst_damage import worst_damage

T = TypeVar("T")

PATIENCE = 15.0
"""Seconds for each part when no time limit is set."""
_MOST_CUTS = 2_000
_FLOAT_STATES = 600


@dataclass
class Survey:
    model: Parts
    cut: Cut
    cuts: MinimalCuts | None = None
    index: SecurityIndex | None = None
    damage: Damage | None = None
    guards: tuple[Array, Array] | None = None
    margins: list[dict[str, Any]] | None = None
    assumptions: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)

    def attempt(self, what: str, parts_left: int, compute: Callable[[], T]) -> T | None:
        try:
            with Budget(PATIENCE if remaining() == math.inf else max(remaining(), 0) / parts_left):
                checkpoint()
                return compute()
        except Expired:
            self.omissions.append(f"Left out: {what}, because the time ran out.")
        except InputError as error:
            self.omissions.append(f"Left out: {what}. {error}")
        return None


def small_cuts(system: System, up_to: int | None, max_count: int, **options: Any) -> MinimalCuts:
    """By default the cuts of up to three members, or if there are none, those of the smallest size."""
    cuts = minimal_cuts(system, 3 if up_to is None else up_to, max_count=max_count, **options)
    if up_to is None and cuts.complete and not cuts:
        quietly: dict[str, Any] = options | {"progress": None, "check_rounding": False}
        smallest = min_cut(system, **quietly)
        return minimal_cuts(system, smallest.size or 3, max_count=max_count, **options)
    return cuts


def exposure(system: System, cuts: MinimalCuts | None, **options: Any) -> SecurityIndex:
    """The security indices; or, for a model too large for them, the bounds that its small cuts give."""
    try:
        return security_index(system, **options)
    except TooLarge:
        members = parts_of(system).members(options["target"])
    if cuts is None or options["costs"] or options["groups"]:
        return SecurityIndex(
            (math.inf,) * members.count, (0,) * members.count, (None,) * members.count, "limit", members
        )
    attaining = {member: cut for cut in reversed(cuts) for member in cut.members}
    values = [attaining[i].cost if i in attaining else math.inf for i in range(members.count)]
    # In an observable system an index of 1 is the same thing as a cut of one.
    least = 2 if (not cuts or cuts[0].size) and cuts._unfinished > 1 else 1
    lowers = tuple(min(value, least) for value in values)
    return SecurityIndex(tuple(values), lowers, tuple(map(attaining.get, range(members.count))), "limit", members)


def survey(system: System, cut: Cut, options: dict[str, Any], swept: list[dict[str, Any]] | None = None) -> Survey:
    """``options`` are those that ``min_cut`` got, and ``swept`` the margins if they are known already."""
    model = parts_of(system)
    result, question = Survey(model, cut, margins=swept), Question.parse(model, **options)
    failures, states = question.failures, model.states.count
    if safe := [failures.members[i] for i in (failures.unit_of < 0).nonzero()[0].tolist()]:
        result.assumptions.append(f"Assumed not to fail: {listed(safe, 40)}.")
    if failures.groups:
        result.assumptions.append(
            f"Assumed to fail as one: {listed((name for name, _ in failures.groups.values()), 40)}."
        )
    if cut.target in ROWS:
        shared = {key: options[key] for key in ("target", "protected", "groups", "workers", "executor")}
        shared["mode"], size = cut.mode if cut.proven else ExactMode.name, max(cut.size or 0, 3)
        if not cut.proven:
            result.assumptions.append(
                "The small cuts, the exposure and the damage are for the numbers exactly as written."
            )
        result.cuts = result.attempt(
            "the small cuts", 5, partial(small_cuts, system, size, _MOST_CUTS + failures.members.count, **shared)
        )
        result.index = result.attempt(
            "the exposure", 3, partial(exposure, system, result.cuts, costs=options["costs"], **shared)
        )
        result.damage = result.attempt("the damage curve", 4, partial(worst_damage, system, size + 1, **shared))
    else:
        result.omissions.append(
            "Left out: the small cuts and the exposure, which exist for sensors or for actuators alone."
        )
    if not question.mode.reads_values or states > _FLOAT_STATES:
        reason = (
            "the zero pattern has no numbers"
            if not question.mode.reads_values
            else f"the model has over {_FLOAT_STATES} states"
        )
        result.omissions.append(f"Left out: the eigenvalues{'' if swept else ' and the margins'}, because {reason}.")
        return result
    if cut.target in ROWS and not question.problem.pair.static:
        result.guards = result.attempt("the eigenvalues", 3, partial(modal_cuts, question.problem.pair, cut.tol))
    result.margins = swept or result.attempt("the margins", 2, lambda: margins(question, None))
    return result
