"""The part of the complex plane where a mode does not die out fast enough."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.arrays import Array
from .matrix import rational


class Region(NamedTuple):
    """The eigenvalues whose *level* is ``bound`` or more: their real part, or in discrete time their modulus."""

    discrete: bool
    bound: Fraction

    @staticmethod
    def of(dt: float, decay: float | Fraction = 0) -> Region:
        """The radius is taken to 15 digits, so that a decay of ``−log 0.9`` puts 0.9 on the boundary."""
        if not dt:
            return Region(False, -rational(decay))
        return Region(True, Fraction(f"{max(math.exp(-float(decay) * dt), 1e-300):.15g}"))

    @property
    def steady(self) -> int:
        """The eigenvalue of an integrator. It is always in the region."""
        return int(self.discrete)

    def levels(self, values: Array | complex) -> Array:
        return np.abs(values) if self.discrete else np.real(values)

    def holds(self, values: Array | complex, slack: float = 0) -> Array:
        return np.asarray(self.levels(values) >= float(self.bound) - slack)

    def nearest(self, value: complex) -> complex:
        """The closest point of the boundary."""
        if self.discrete:
            return float(self.bound) * (value / abs(value) if value else 1.0)
        return complex(self.bound, value.imag) if value.imag else float(self.bound)

    def ranked(self, values: Array) -> tuple[complex, ...]:
        """Least stable first, and real ones as floats."""
        order = np.lexsort((-values.imag, np.abs(values.imag), -self.levels(values)))
        return tuple(value if value.imag else value.real + 0.0 for value in values[order].tolist())


def checked_decay(decay: object) -> float | Fraction:
    """As a plain number that means the same. JSON holds a fraction as text."""
    try:
        exact = Fraction(decay) if isinstance(decay, str) and "/" in decay else rational(decay)
    except (ValueError, ZeroDivisionError):
        exact = Fraction(-1)
    if isinstance(decay, bool) or not 0 <= exact < 1e300:
        raise InputError(f"decay is {decay!r}. Give the rate at which a hidden mode must die out: a number, 0 or more.")
    return float(exact) if rational(float(exact)) == exact else exact
