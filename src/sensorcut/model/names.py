"""The names of sensors, states and actuators, and text that is safe to show."""

from __future__ import annotations

import difflib
import numbers
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot act on a terminal or reorder a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    separator = "; " if any(", " in name for name in names[:most]) else ", "
    return separator.join(map(printable, names[:most])) + more


def named(noun: str, names: Sequence[str], most: int) -> str:
    """A list of names, after their noun if they are bare numbers that could be taken for a count."""
    if names and all(name.isdecimal() for name in names[:most]):
        return f"{noun}{'s' if len(names) > 1 else ''} {listed(names, most)}"
    return listed(names, most)


def _by_case(known: Iterable[str]) -> dict[str, str]:
    return {name.casefold(): name for name in islice(known, 50_000)}


def nearest(name: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The most similar of the ``known`` names, if any is similar enough."""
    folded = _by_case(known)
    return next((folded[near] for near in difflib.get_close_matches(name.casefold(), folded, 1, cutoff)), None)


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence that offers the nearest of the ``known`` names, or the first few."""
    if (near := nearest(name, known)) is not None:
        return f"Did you mean {near!r}?"
    return f"Choose from: {listed(_by_case(known).values())}." if known else "There are none to choose from."


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with ``#2``, ``#3`` after any that is in use."""
    used, result = set(taken), list[str]()
    copies: dict[str, int] = {}
    for base in names:
        name = base
        while name in used:
            copies[base] = copy = copies.get(base, 1) + 1
            name = f"{base}#{copy}"
        used.add(name)
        result.append(name)
    return result


class Names:
    """The names of one kind of signal. Default names are spelled out only on demand: there may be millions."""

    def __init__(self, kind: str, prefix: str, count: int, given: Iterable[object] | None = None) -> None:
        self.kind, self.prefix, self.count = kind, prefix, count
        self.given: tuple[str, ...] | None = None
        if given is None:
            return
        if not isinstance(given, Iterable) or isinstance(given, set | frozenset):
            raise InputError(f"The {kind} names are {given!r}. Give a list with one name for each {kind}, in order.")
        self.given = (given,) if isinstance(given, str) else tuple(map(str, given))
        if len(self.given) != count:
            raise InputError(
                f"There are {counted(len(self.given), f'{kind} name')} for {counted(count, kind)}. Give one for each."
            )
        if len(set(self.given)) < count:
            name = Counter(self.given).most_common(1)[0][0]
            raise InputError(f"The {kind} name {name!r} is a duplicate. Give each {kind} its own name.")

    def __getitem__(self, i: int) -> str:
        return f"{self.prefix}[{i}]" if self.given is None else self.given[i]

    @cached_property
    def all(self) -> tuple[str, ...]:
        return self.given or tuple(self[i] for i in range(self.count))

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.all)}

    def index(self, item: object) -> int:
        """The index that an integer or a name stands for."""
        if isinstance(item, str):
            if item not in self.positions:
                raise InputError(f"There is no {self.kind} named {str(item)!r}. {suggestion(item, self.all)}")
            return self.positions[item]
        if not isinstance(item, numbers.Integral) or isinstance(item, bool):
            raise InputError(f"{item!r} is no {self.kind}. Give its name or its index, counted from 0.")
        if not 0 <= int(item) < self.count:
            raise InputError(f"There is no {self.kind} {item}: the model has {self.count}, and indices start at 0.")
        return int(item)

    def indices(self, items: object) -> list[int]:
        return [self.index(item) for item in several(items)]


def several(items: Any) -> list[Any]:
    """One item, or a collection of them, as a list."""
    if items is None:
        return []
    single = isinstance(items, str | Mapping) or not np.iterable(items)
    return [items] if single else list(items)
