"""From a file's named variables to a System. Every matrix format ends here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.matrix import Matrix
from ...model.names import Names, counted, distinct, listed, suggestion
from ...model.system import System, checked_precision, parts_of, system_of
from ..request import Request
from ..text import folded, warn


@dataclass(frozen=True)
class Labelled:
    """A matrix with whatever labels it came with."""

    values: Any
    rows: list[str] | None = None
    columns: list[str] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)


@dataclass
class Variables:
    """``matrices`` maps each name to a function that reads it, so that a file's other contents are left alone.
    ``signals`` holds any of ``sensors``, ``states``, ``actuators``, ``dt`` and ``precision``."""

    source: str
    matrices: Mapping[str, Callable[[], Labelled]]
    signals: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._read: dict[str, Labelled] = {}

    def __getitem__(self, name: str) -> Labelled:
        if name not in self._read:
            self._read[name] = self.matrices[name]()
        return self._read[name]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = {}
        for name in self.matrices:
            try:
                shapes[name] = self[name].shape
            except InputError:
                continue
        return {name: shape for name, shape in shapes.items() if len(shape) == 2}

    def chosen(self, letter: str, name: str | None) -> str | None:
        if name is not None and name not in self.matrices:
            raise InputError(
                f"{self.source} has no matrix {name!r} to use as {letter}. {suggestion(str(name), self.matrices)}"
            )
        return name

    def default(self, letter: str, lower: bool, fits: Callable[[tuple[int, ...]], bool]) -> str | None:
        """The variable named ``letter`` in the case that ``A`` has; or in the other case, if its shape fits."""
        same, other = (letter.lower(), letter) if lower else (letter, letter.lower())
        if (
            other in self.matrices
            and fits(self[other].shape)
            and not (same in self.matrices and fits(self[same].shape))
        ):
            return other
        return same if same in self.matrices else None


def assemble(variables: Variables, request: Request) -> System:
    source, names = variables.source, _choose(variables, request)
    found = {letter: variables[name] for letter, name in names.items()}
    signals = variables.signals | {"precision": stated_precision(source, variables.signals.get("precision"))}
    if "C" in names and names["C"] not in ("C", "c"):  # The file's sensor names belong to its own C.
        signals.pop("sensors", None)
    if names.get("B") not in ("B", "b"):
        signals.pop("actuators", None)
    if "C" not in names and request.measured is not None:
        signals.pop("sensors", None)
    states = found["A"].columns or found["A"].rows or (found["C"].columns if "C" in found else None)
    sensors, actuators = (found["C"].rows if "C" in found else None), (found["B"].columns if "B" in found else None)
    axes = {
        "A": (states, states),
        "B": (states, actuators),
        "C": (sensors, states),
        "D": (sensors, actuators),
        "E": (states, states),
    }
    labels: dict[str, Any] = {
        key: value for key, value in zip(("states", "sensors", "actuators"), (states, sensors, actuators)) if value
    }
    labels |= signals
    try:
        matrices = {letter: _aligned(names[letter], matrix, *axes[letter]) for letter, matrix in found.items()}
        system = System(matrices.pop("A"), **matrices, **labels)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    used = ", ".join(letter if name == letter else f"{letter} = {name}" for letter, name in sorted(names.items()))
    system = system_of(parts_of(system), notes=(f"matrices {used}",))
    return (
        system if request.measured is None else with_dedicated(system, request.measured_states(parts_of(system).states))
    )


def stated_precision(source: str, value: object) -> float | None:
    """A file may use this name for something else, such as a number of digits."""
    try:
        return checked_precision(value)
    except InputError:
        warn(f"The precision in {source} is no relative error from 0 to below 1, so it was left out.")
        return None


def with_dedicated(system: System, measured: list[int]) -> System:
    """The system with one sensor, named after its state, on each of ``measured``."""
    parts = parts_of(system)
    sensors = Names("sensor", "y", len(measured), distinct(parts.states[i] for i in measured))
    return system_of(parts, C=Matrix.selector(measured, parts.states.count), D=None, sensors=sensors)


def _choose(variables: Variables, request: Request) -> dict[str, str]:
    """Which variable plays each letter. Nothing is guessed from shape alone."""
    source = variables.source
    a = variables.chosen("A", request.a) or next((name for name in "Aa" if name in variables.matrices), None)
    if a is None:
        square = [
            f"{name} ({shape[0]} × {shape[0]})"
            for name, shape in variables.shapes().items()
            if shape[0] == shape[1] > 1
        ]
        hint = (
            f"These are square and could be it: {listed(square)}. Choose one with --a."
            if square
            else "Save one under that name."
        )
        raise InputError(f"{source} has no matrix A. {hint}")
    shape, lower = variables[a].shape, a == "a"
    n = shape[0] if shape else 1
    names = {"A": a}
    c = variables.chosen("C", request.c) or variables.default("C", lower, lambda s: s[-1:] == (n,))
    if request.measured is not None:
        if request.c is not None:
            raise InputError("--c and --measured both say what the sensors are. Give one of them.")
        if c is not None:
            warn(f"{source} has its own {c}, which was left out in favour of the measured states.")
    elif c is not None:
        names["C"] = c
    elif shape == (n, n):
        hint = _could_be(variables, "C", a)
        if "C" in request.needs:
            measure = "the measured states with --measured (a list, a file or 'all')."
            raise InputError(f"{source} has no matrix C. " + (f"{hint}, or name " if hint else "Name ") + measure)
        if hint and "B" not in request.needs:
            warn(f"{source} has no matrix C, so it was read without sensors. {hint}.")

    def optional(letter: str, given: str | None, fits: Callable[[tuple[int, ...]], bool], wanted: str) -> None:
        name = variables.chosen(letter, given) or variables.default(letter, lower, fits)
        if name is None or (0 in variables[name].shape and not given and not fits(variables[name].shape)):
            return
        if given or fits(variables[name].shape):
            names[letter] = name
        elif letter != "D" or np.any(getattr(variables[name].values, "data", 1)):
            warn(
                f"{name} in {source} is {' × '.join(map(str, variables[name].shape))}, not {wanted}, "
                f"so it was left out."
            )

    optional("B", request.b, lambda s: s[:1] == (n,), f"{n} rows high like A")
    if "B" in request.needs and "B" not in names and (hint := _could_be(variables, "B", a)):
        raise InputError(f"{source} has no matrix B. {hint}.")
    optional("E", request.e, lambda s: s == (n, n) or (n == 1 and s in ((), (1,))), f"{n} × {n} like A")
    if names.get("B") in ("B", "b") and names.get("C") in ("C", "c"):
        r, m = (*variables[names["C"]].shape[:-1], 1)[0], (*variables[names["B"]].shape[1:], 1)[0]
        optional(
            "D", None, lambda s: s == (r, m) or (len(s) < 2 and min(r, m) == 1 and np.prod(s) == r * m), f"{r} × {m}"
        )
    return names


def _could_be(variables: Variables, letter: str, a: str) -> str:
    """The variables whose shape would suit ``C`` or ``B``, if any."""
    n, axis, (fits, counts) = (
        variables[a].shape[0],
        int(letter == "C"),
        ("column", "row")[:: 1 if letter == "C" else -1],
    )
    shapes = {
        name: shape for name, shape in variables.shapes().items() if shape[axis] == n and name not in (a, "C", "E")
    }
    found = [f"{name} ({counted(shape[1 - axis], counts)})" for name, shape in shapes.items() if shape[1 - axis]]
    choose = f"Choose one with --{letter.lower()}"
    return f"These have {counted(n, fits)} and could be it: {listed(found, 30)}. {choose}" if found else ""


def _aligned(name: str, matrix: Labelled, rows: list[str] | None, columns: list[str] | None) -> Any:
    """The values, with labelled rows and columns put into the model's order."""
    values = matrix.values
    for axis, (own, wanted) in enumerate(((matrix.rows, rows), (matrix.columns, columns))):
        if not own or not wanted or own == wanted or len(own) != len(wanted):
            continue
        key = str if set(own) == set(wanted) else folded
        place = {key(label): i for i, label in enumerate(own)}
        shared = [label for label in wanted if key(label) in place]
        if len(shared) == len(place) == len(wanted):
            values = values.take([place[key(label)] for label in wanted], axis=axis)
        elif shared:
            odd = next((label for label in wanted if key(label) not in place), shared[0])
            raise InputError(
                f"the labels of {name} do not match the rest of the model at {odd!r}. Use the same labels throughout."
            )
    return values
