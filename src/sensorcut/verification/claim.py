"""What is claimed of a model, and what the claim leaves of it."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.matrix import Matrix
from ..model.names import several
from ..model.system import Parts


class Remainder(NamedTuple):
    """A system that is claimed to be unobservable. ``sensors`` is ``C`` before its rows were lost or its columns
    ``blocked``, and ``witness`` whatever came with the claim."""

    A: Matrix
    C: Matrix
    E: Matrix | None
    sensors: Matrix
    witness: object
    blocked: bool = False


class Claim(NamedTuple):
    """The fields of a result that a check needs, as they were given."""

    members: list[Any]
    target: object
    mode: object
    tol: object
    witness: object

    @staticmethod
    def read(cut: object) -> Claim:
        if isinstance(cut, Mapping):
            fields = cut
        else:
            fields = vars(cut) if hasattr(cut, "members") else {"members": several(cut)}
        if not isinstance(members := fields.get("members"), list | tuple | np.ndarray):
            raise InputError(
                "The result has no list of members. Give what min_cut returned, or what analyze --json printed."
            )
        return Claim(
            members=list(members),
            target=fields.get("target", "sensors"),
            mode=fields.get("mode", "exact"),
            tol=fields.get("tol"),
            witness=fields.get("witness"),
        )

    def remainders(self, model: Parts) -> list[Remainder]:
        if self.target == "both":
            return [part for half in self._halves(model.sensors.count) for part in half.remainders(model)]
        if self.target == "states":
            blocked = np.isin(np.arange(model.states.count), model.states.indices(self.members))
            return [Remainder(model.A, model.C.without_columns(blocked), model.E, model.C, self.witness, blocked=True)]
        if self.target == "actuators":
            left = _without(model.B.T, model.actuators.indices(self.members))
            return [Remainder(model.A.T, left, model.E and model.E.T, model.B.T, self.witness)]
        left = _without(model.C, model.sensors.indices(self.members))
        return [Remainder(model.A, left, model.E, model.C, self.witness)]

    def _halves(self, count: int) -> tuple[Claim, Claim]:
        """The claims about the ``count`` sensors, and about the actuators that are numbered after them."""
        sensors = [m for m in self.members if not isinstance(m, numbers.Integral) or int(m) < count]
        actuators = [int(m) - count for m in self.members if isinstance(m, numbers.Integral) and int(m) >= count]
        witness = self.witness
        first, second = witness if isinstance(witness, list | tuple) and len(witness) == 2 else (witness, witness)
        return (
            self._replace(members=sensors, target="sensors", witness=first),
            self._replace(members=actuators, target="actuators", witness=second),
        )


def _without(matrix: Matrix, rows: list[int]) -> Matrix:
    return matrix.take(np.setdiff1d(np.arange(matrix.shape[0]), rows))


def singular() -> InputError:
    return InputError(
        "E is singular, and sensorcut does not analyse such descriptor systems. Eliminate the algebraic states."
    )
