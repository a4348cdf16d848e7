"""The public check of a cut."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..model.system import parts_of
from . import exact, floating, structural
from .claim import Claim

_CHECKS = {"exact": exact.is_blind, "float": floating.is_blind, "structural": structural.is_blind}
"""By the mode that a result names. These repeat the modes' work by other means, on purpose."""
_TARGETS = ("sensors", "states", "actuators", "both")


def verify(system: Any, cut: Any) -> bool:
    """Check that the members of a cut do make the system unobservable. This says nothing of its being the smallest.

    Parameters
    ----------
    system
        A System or a state-space object, or the pair ``(A, C)``.
    cut : Cut, mapping or sequence
        A result or its JSON, which says the target and mode; or just sensors, by name or index, in exact mode.

    Returns
    -------
    bool

    Examples
    --------
    >>> from sensorcut import System
    >>> plant = System([[0, 1], [0, 0]], [[1, 0], [0, 1]], sensors=["position", "speed"])
    >>> verify(plant, ["position"]), verify(plant, ["speed"])
    (True, False)
    """
    model = parts_of(*system) if isinstance(system, tuple) and len(system) == 2 else parts_of(system)
    claim = Claim.read(cut)
    if not isinstance(claim.mode, str) or claim.mode not in _CHECKS or claim.target not in _TARGETS:
        raise InputError(
            f"The result has the mode {claim.mode!r} and the target {claim.target!r}. Give one that sensorcut wrote."
        )
    return all(_CHECKS[claim.mode](left, claim) for left in claim.remainders(model))
