"""The primes to work modulo."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import TypeVar

import numpy as np
from flint import fmpz

from ..runtime.arrays import Array

T = TypeVar("T")
_LOW, _HIGH = 2**49, 2**50
# The first prime is 1 modulo this, so its field holds the roots of unity of many orders. The eigenvalues of most
# rings, chains and lattices are then plain residues, which is far faster than an extension field.
_ORDERS = 2**6 * 3**3 * 5**3 * 7 * 11 * 13 * 17 * 19


class Unlucky(ArithmeticError):
    """The prime divides a denominator or the determinant of ``E``. Take another."""


class PrimeField:
    """A prime, and the random numbers that go with it."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self._generator: np.random.Generator | None = None

    @property
    def used(self) -> bool:
        return self._generator is not None

    def nonzero(self, *shape: int) -> Array:
        self._generator = self._generator or np.random.default_rng(self.prime)
        return self._generator.integers(1, self.prime, shape)


def _prime(source: random.Random, stride: int = 2) -> int:
    while True:
        candidate = source.randrange(_LOW // stride + 1, _HIGH // stride) * stride + 1
        if fmpz(candidate).is_prime():
            return candidate


@cache
def _fixed(number: int) -> int:
    return _prime(random.Random(number), _ORDERS if number == 0 else 2)


def for_search() -> Iterator[int]:
    """A fixed sequence, so that a search returns the same cut every time. Its lower bounds hold for any prime."""
    return map(_fixed, count())


def for_checks() -> Iterator[int]:
    """Uniformly random primes, which no input can have been made to defeat."""
    source = random.SystemRandom()
    while True:
        yield _prime(source)


def under(primes: Iterator[int], compute: Callable[[PrimeField], T]) -> Iterator[T]:
    """What ``compute`` gives for each prime in turn, passing over the unlucky ones."""
    for prime in primes:
        try:
            yield compute(PrimeField(prime))
        except Unlucky:
            continue
