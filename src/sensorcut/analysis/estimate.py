"""The true state from a log in which some sensors lie."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, ReadWarning
from ..field import primes
from ..field.polynomials import minimal
from ..model.names import counted, listed
from ..model.system import Parts, parts_of
from ..modes.problem import Incumbent, Problem
from ..question.options import count_of
from ..question.question import Question
from ..recovery.fit import Fit
from ..recovery.liars import Suspects
from ..recovery.response import aliased, respond, sampled
from ..results.estimate import Estimate
from ..runtime import limits
from ..runtime.arrays import Array, Floats
from ..runtime.budget import Budget, Expired, Progress, remaining
from ..search.blocks import as_units
from ..search.bounds import UNBOUNDED
from .fragility import cheaper_in_floats

_PROOF_SECONDS = 10.0
_NUMBERS = 500_000_000  # Samples × states², which the trajectories take in memory.


def estimate(
    system: Any,
    outputs: Any,
    inputs: Any = None,
    *,
    attacks: int | None = None,
    noise: Any = 0.0,
    dt: float | None = None,
    protected: Iterable[int | str] = (),
    groups: Mapping[str, Iterable[int | str]] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Recover the state from a log in which some sensors lie arbitrarily, and name them.

    Parameters
    ----------
    system
        A System or a state-space object.
    outputs : array, sensors × samples
        A 1-D array is one snapshot. A sensor with a NaN anywhere counts as failed.
    inputs : array, actuators × samples, optional
        Zero if not given. For a continuous model, each is held until the next sample.
    attacks : int, optional
        The most sensors that may lie. By default, as many as those that reported are proven to tolerate.
    noise : float, or one for each sensor
        A bound on the error of each sample. A relative 1e-8 is always allowed for rounding.
    dt : float, optional
        The sampling period, for a continuous model.
    protected, groups
        Sensors that cannot lie, and sensors that lie together and count as one.
    time_limit, workers, executor
        As for ``min_cut``.
    progress : callable, optional
        Called now and then as ``progress(lower, upper)``, with bounds on the number of liars.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from sensorcut import System
    >>> found = estimate(System([[0.5]], [[1], [1], [2]], dt=1), [[4, 2, 1], [8, 4, 2], [8, 4, 2]])
    >>> found.state.round(6), found.attacked, found.unique
    (array([4.]), (1,), True)
    """
    budget, attacks = Budget(time_limit, progress), None if attacks is None else count_of("attacks", attacks)
    question = Question.parse(parts_of(system), protected=protected, groups=groups, workers=workers, executor=executor)
    model, failures = question.model, question.failures
    y = _signals("outputs", outputs, model.sensors.count, "sensor")
    samples = y.shape[1]
    u = _inputs(inputs, model, samples)
    bounds, period = _noise(noise, len(y)), _period(model, dt, samples, u)
    _check_size(model, samples, u)
    failed = np.asarray(np.isnan(y).any(axis=1))
    problem = Problem(question.problem.pair.without_rows(np.flatnonzero(failed)), question.problem.unit_of[~failed])
    suspects, assumed, doubt, C = None, attacks or 0, "the time ran out", problem.pair.C.array()
    with suppress(Expired), budget:
        tolerated, doubt = _tolerance(question, problem, attacks, samples, period)
        assumed = tolerated if attacks is None else attacks
        A, B = _discrete(model, problem, period)
        known = np.zeros(y.shape) if model.D is None else model.D.csr() @ u
        fit = Fit(respond(A, (B @ u).T), C, y[~failed], known[~failed], bounds[~failed], assumed)
        suspects = found = Suspects(fit, problem.unit_of, assumed, 0 if doubt else tolerated)
        if not doubt and assumed > tolerated:
            doubt = f"the sensors are proven to tolerate only {counted(tolerated, 'liar')}"
        budget.bounds = lambda: (found.lower, math.inf if found.liars is None else len(found.liars))
        suspects.run()
    status = (
        "limit" if suspects is None or not suspects.finished else "infeasible" if suspects.liars is None else "optimal"
    )
    result = Estimate(
        None, None, (), (), False, status, assumed, tuple(np.flatnonzero(failed).tolist()), model, doubt, y, period
    )
    if suspects is None or suspects.liars is None or suspects.z is None:
        return result
    if not doubt and not suspects.fit.determines(suspects.sensors(np.setdiff1d(suspects.units, suspects.liars))):
        doubt = "the honest sensors see part of the state too faintly to fix it in floating point"
    trajectory = suspects.fit.response.trajectory(suspects.z)
    trajectory.flags.writeable = False
    attacked = tuple(sensor for sensor in failures.expand(suspects.liars) if not failed[sensor])
    names, fitted = tuple(map(failures.name, suspects.liars)), model.C.csr() @ trajectory + known
    return replace(
        result,
        state=trajectory[:, 0],
        trajectory=trajectory,
        attacked=attacked,
        names=names,
        unique=not doubt,
        _doubt=doubt,
        _fitted=fitted,
    )


def _signals(name: str, values: Any, count: int, kind: str) -> Array:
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


def _inputs(inputs: Any, model: Parts, samples: int) -> Array:
    if inputs is None and model.grid and model.grid.shifters:
        angles = listed((f"{name} = {branch.shift:.9g}" for name, branch in model.grid.shifters.items()), 40)
        message = f"The phase shifters' angles are inputs, and were taken as zero. The model has, in radians: {angles}."
        warnings.warn(message, ReadWarning, stacklevel=3)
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


def _noise(noise: Any, count: int) -> Floats:
    with suppress(TypeError, ValueError):
        bounds = np.broadcast_to(np.asarray(noise, dtype=float), count)
        if np.isfinite(bounds).all() and (bounds >= 0).all():
            return bounds
    raise InputError(
        f"noise is {noise!r}. Give a bound on each sample's error, 0 or more: one for all sensors, or one each."
    )


def _period(model: Parts, dt: Any, samples: int, u: Array) -> float | None:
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


def _discrete(model: Parts, problem: Problem, period: float | None) -> tuple[Array, Array]:
    A, B = (
        problem.pair.dynamics(),
        model.B.array() if model.E is None else np.linalg.solve(model.E.array(), model.B.array()),
    )
    if model.dt:
        return A, B
    if period is None:
        return np.eye(len(A)), 0 * B
    with np.errstate(all="ignore"):
        A, B = sampled(A, B, period)
    if not np.isfinite(A).all():
        raise InputError(f"Over a period of {period:g} the model grows past 1e308. Check the unit of dt.")
    return A, B


def _tolerance(
    question: Question, problem: Problem, attacks: int | None, samples: int, period: float | None
) -> tuple[int, str]:
    """How many liars the reporting sensors are proven to tolerate, and any reason why that does not carry over to
    this log.

    It comes from the model's own ``A``: a rounded exponential would split repeated eigenvalues and inflate it.
    """
    pair, units = problem.pair, len(as_units(problem.unit_of))
    incumbent = Incumbent.start(problem, question.failures.weights, UNBOUNDED if attacks is None else 2 * attacks)
    with suppress(Expired), Budget(min(max(remaining(), 0) / 2, _PROOF_SECONDS + 3e-9 * pair.n**3)):
        question.mode.cheapest_cut(problem, question.search, incumbent)
    if incumbent.lower == 0:
        return (
            0,
            "the sensors that reported do not observe the whole state" if incumbent.finished else "the time ran out",
        )
    tolerated = (incumbent.lower - 1) // 2
    if incumbent.finished and incumbent.best is None:
        tolerated = units if attacks is None else attacks
    # By Cayley and Hamilton, samples past the degree of the minimal polynomial tell nothing new about the state.
    needed = 1 if pair.static else pair.n
    if 1 < needed > samples:
        degrees = primes.under(
            primes.for_checks(), lambda field: minimal(pair.residues(field.prime)[0], field).degree()
        )
        needed = max(next(degrees), next(degrees))
    if samples < needed:
        return tolerated, f"the proof needs {needed} samples and the log has {samples}"
    if period and not question.model.dt and aliased(pair.dynamics(), period):
        return tolerated, f"two modes look alike when sampled every {period:g}"
    fragile = cheaper_in_floats(problem, incumbent, question.search)
    if fragile is not None and len(fragile) <= 2 * (tolerated if attacks is None else attacks):
        return tolerated, f"the tolerance rests on rounding, and in floats a cut of {len(fragile)} exists"
    return tolerated, ""
