"""The signals that a user gives, checked against the model."""

from __future__ import annotations

import math
import numbers
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, ReadWarning
from ...model.names import counted, listed
from ...model.system import Parts
from ...runtime import limits
from ...runtime.arrays import Array, Flags, Floats

_NUMBERS = 500_000_000  # Samples × states², which the trajectories take in memory.


class Log(NamedTuple):
    """``outputs`` and ``inputs`` have a column for each sample, and ``noise`` a bound for each sensor."""

    outputs: Array
    inputs: Array
    noise: Floats
    period: float | None

    @staticmethod
    def parse(model: Parts, outputs: ArrayLike, inputs: ArrayLike | None, noise: ArrayLike, dt: float | None) -> Log:
        y = _signals("outputs", outputs, model.sensors.count, "sensor")
        samples = y.shape[1]
        u = _inputs(inputs, model, samples)
        log = Log(y, u, _noise(noise, len(y)), _period(model, dt, samples, u))
        _check_size(model, samples, u)
        return log

    @property
    def samples(self) -> int:
        return self.outputs.shape[1]

    @property
    def failed(self) -> Flags:
        """The sensors with a missing value."""
        return np.asarray(np.isnan(self.outputs).any(axis=1))


def _signals(name: str, values: ArrayLike, count: int, kind: str) -> Array:
    try:
        if np.iscomplexobj(values):
            raise ValueError
        array: Array = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be real numbers, with a row for each {kind} and a column for each sample."
        ) from None
    array = array.reshape((1, -1) if count == 1 else (-1, 1)) if array.ndim < 2 else array
    if array.ndim != 2 or len(array) != count or not array.shape[1]:
        hint = " It may need transposing." if array.shape[-1] == count else ""
        size = " × ".join(map(str, array.shape))
        raise InputError(
            f"{name} is {size}. It needs {count} rows, one for each {kind}, and a column for each sample.{hint}"
        )
    return array


def _inputs(inputs: ArrayLike | None, model: Parts, samples: int) -> Array:
    if inputs is None and model.grid and model.grid.shifters:
        angles = listed((f"{name} = {branch.shift:.9g}" for name, branch in model.grid.shifters.items()), 40)
        message = f"The phase shifters' angles are inputs, and were taken as zero. The model has, in radians: {angles}."
        warnings.warn(message, ReadWarning, stacklevel=4)
    if inputs is None:
        return np.zeros((model.actuators.count, samples))
    u = _signals("inputs", inputs, model.actuators.count, "actuator")
    if u.shape[1] == samples - 1 and not (model.D and len(model.D.data)):  # The last input acts on no sample.
        u = np.column_stack([u, np.zeros(len(u))])
    if u.shape[1] != samples:
        raise InputError(
            f"inputs has {counted(u.shape[1], 'sample')} and outputs has {samples}. Give both for the same times."
        )
    if not np.isfinite(u).all():
        name = model.actuators[int(np.flatnonzero(~np.isfinite(u).all(axis=1))[0])]
        raise InputError(f"The input {name!r} has a missing or infinite value. Inputs must be known at every sample.")
    return u


def _noise(noise: ArrayLike, count: int) -> Floats:
    with suppress(TypeError, ValueError):
        bounds = np.broadcast_to(np.asarray(noise, dtype=float), count)
        if np.isfinite(bounds).all() and (bounds >= 0).all():
            return bounds
    raise InputError(
        f"noise is {noise!r}. Give a bound on each sample's error, 0 or more: one for all sensors, or one each."
    )


def _period(model: Parts, dt: float | None, samples: int, u: Array) -> float | None:
    if dt is not None and not (isinstance(dt, numbers.Real) and 0 < float(dt) < math.inf):
        raise InputError(f"dt is {dt!r}. Give the time between samples, above 0.")
    if model.dt and model.dt is not True:
        if dt is not None and not math.isclose(dt, model.dt, rel_tol=1e-6):
            raise InputError(
                f"dt is {dt:g}, but the model is discrete with a period of {model.dt:g}. Give a log at that rate."
            )
        return model.dt
    if dt is None and not model.dt and samples > 1 and (len(model.A.data) or (model.B.csr() @ u).any()):
        raise InputError(
            "The model is continuous, so the log needs a sampling period. Give dt (--dt), the time between samples."
        )
    return None if dt is None else float(dt)


def _check_size(model: Parts, samples: int, u: Array) -> None:
    n, still = model.states.count, not model.dt and not len(model.A.data) and not (model.B.csr() @ u).any()
    needed = max(model.sensors.count * n * min(samples, n + 1), 0 if still else samples * n * n)
    if n > limits.NUMERIC_STATES or needed > _NUMBERS:
        raise InputError(
            f"Estimating {n:,} states from {counted(samples, 'sample')} is too large: "
            f"the limits are {limits.NUMERIC_STATES:,} "
            f"states and {_NUMBERS:,} stored numbers. Give a shorter log or a part of the model."
        )
