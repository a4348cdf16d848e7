"""How far the entries of a model may be from the truth."""

from __future__ import annotations

from typing import NamedTuple

from .digits import digits_filled, is_exact
from .matrix import Matrix
from .system import Parts

USUAL = 1e-4
"""The precision of computed data. Linearising a model costs that much, however many digits are then saved."""


class Precision(NamedTuple):
    """Each entry may be off by ``relative`` times its size, of which the format of the data explains ``rounding``.

    If ``about_identity``, the size of a diagonal entry of ``A`` is its distance from 1.
    """

    relative: float
    rounding: float
    about_identity: bool


def precision_of(model: Parts, target: str) -> Precision | None:
    """The precision of the matrices that matter to ``target``, or None if they are exact."""
    if model.precision is not None:
        return Precision(model.precision, 0.0, about_identity=False) if model.precision else None
    if model.built_exactly or model.grid or all(map(is_exact, _matrices(model, target))):
        return None
    rounding = rounding_of(model, target)
    return Precision(max(USUAL, rounding), rounding, about_identity=bool(model.dt))


def rounding_of(model: Parts, target: str) -> float:
    """The relative rounding of data that was shortened or kept in single precision, and else 0."""
    if model.built_exactly or model.grid or model.precision == 0:
        return 0.0
    digits = digits_filled(_matrices(model, target))
    return 0.0 if digits is None else float(f"5e-{digits}")


def _matrices(model: Parts, target: str) -> list[Matrix]:
    members = {"actuators": [model.B], "both": [model.B, model.C]}.get(target, [model.C])
    return [model.A, *members, *([] if model.E is None else [model.E])]
