"""pandapower nets. Their JSON is read as plain tables, since pandapower's own reader imports the classes it names."""

from __future__ import annotations

import cmath
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...model.grid import Branch, Grid
from ...model.matrix import rational
from ...model.system import System
from ..request import Request
from ..text import reading
from . import metering

Row = dict[str, Any]
Tables = Callable[[str], dict[int, Row]]

_INJECTING = ("load", "sgen", "gen", "ext_grid", "storage", "motor", "ward", "xward", "shunt")
_QUANTITIES = {"q": "reactive power", "v": "voltage", "va": "voltage angle", "i": "current", "ia": "current angle"}


class Link(NamedTuple):
    """A branch between two named buses, and what its measurements call each end."""

    element: tuple[str, int]
    sides: tuple[str, str]
    ends: tuple[str, str]
    reactance: Callable[[], tuple[Fraction, float]]
    live: bool


def from_grid(net: Any, *, measured: Any = None) -> System:
    """Make the DC model of a pandapower net.

    Parameters
    ----------
    net : pandapowerNet
    measured : optional
        ``"all"``, a list of meters or a file of them: ``injection:<bus index>``, and ``flow:<number>`` counting lines,
        transformers and impedances from 1. By default the net's active-power measurements, or all if it has no table.

    Returns
    -------
    System
    """
    if not hasattr(getattr(net, "bus", None), "columns"):
        raise InputError(
            f"A {type(net).__name__} is no pandapower net. For a file, use load; "
            'to build nets, run pip install ".[power]" in sensorcut\'s folder.'
        )

    def tables(name: str) -> dict[int, Row]:
        return (
            {}
            if name not in net
            else _rows(net[name].columns, net[name].index, net[name].astype(object).to_numpy().tolist())
        )

    with reading(Path("The net"), "a pandapower net"):
        return _convert("The net", cache(tables), net.sn_mva, Request(measured=measured))


def from_json(path: Path, document: dict[str, Any], request: Request) -> System:
    request.only("a power grid")

    def inner(value: Any) -> Any:
        value = value.get("_object", value) if isinstance(value, dict) else value
        return json.loads(value) if isinstance(value, str) else value

    def tables(name: str) -> dict[int, Row]:
        frame = inner(net.get(name))
        if not frame or "columns" in frame:
            return _rows(frame["columns"], frame["index"], frame["data"]) if frame else {}
        index = list(next(iter(frame.values())))  # The older layout, by column.
        return _rows(frame, index, [[column[i] for column in frame.values()] for i in index])

    with reading(path, "a pandapower net"):
        net = inner(document)
        return _convert(path.name, cache(tables), inner(net.get("sn_mva", 1)), request)


def _rows(columns: Any, index: Any, data: Any) -> dict[int, Row]:
    """Each row by its index, without its missing values."""
    return {
        int(i): {key: value for key, value in zip(columns, row) if str(value) not in ("None", "nan", "<NA>")}
        for i, row in zip(index, data)
    }


def _windings(
    row: Row, side: str, start: Fraction, end: Fraction, x: Fraction, buses: tuple[Fraction, ...]
) -> tuple[Fraction, float]:
    """``x · tap`` and the shift of a winding pair rated ``start : end`` kV. ``side`` says which end has the tap."""
    shift, rated = 0.0, [start, end]
    steps = rational(row.get("tap_pos", 0)) - rational(row.get("tap_neutral", 0)) if "tap_pos" in row else Fraction()
    if (
        row.get("tap_dependency_table")
        or row.get("tap_dependent_impedance")
        or row.get("tap2_pos", 0) != row.get("tap2_neutral", 0)
    ):
        raise InputError(
            "A transformer has a tap table or a second tap changer, which is not read. "
            "Export the net with pandapower's to_mpc."
        )
    changer = row.get(
        "tap_changer_type", "Ideal" if row.get("tap_phase_shifter") else "Ratio" if "tap_phase_shifter" in row else None
    )
    if side and steps and changer:
        change, turn = (
            steps * rational(row.get("tap_step_percent", 0)) / 100,
            math.radians(row.get("tap_step_degree", 0)),
        )
        if changer == "Ideal":
            shift = float(steps) * turn if turn else 2 * math.asin(change / 2)
        else:
            factor = 1 + float(change) * cmath.exp(1j * turn)
            rated[side == "end"] *= rational(abs(factor)) if turn else 1 + change
            shift = cmath.phase(factor)
    ratio = rated[0] / rated[1] / (buses[0] / buses[1])
    return x * (rated[1] / buses[1]) ** 2 * ratio, -shift if side == "end" else shift


def _leakage(row: Row, suffix: str, rating: float) -> Fraction:
    """The short-circuit reactance per MVA. A square root is the one thing here that cannot stay exact."""
    z, r = rational(row[f"vk{suffix}_percent"]), rational(row.get(f"vkr{suffix}_percent", 0))
    return (rational(math.copysign(math.sqrt(z * z - r * r), z)) if r else z) / 100 / rational(rating)


def _links(tables: Tables, base: Fraction) -> Iterator[Link]:
    """Every branch, in the order of pandapower's own branch table."""
    kv = {str(i): rational(row["vn_kv"]) for i, row in tables("bus").items()}
    opened = {
        (row["et"], int(row["element"]), str(int(row["bus"]))) for row in tables("switch").values() if not row["closed"]
    }

    def link(
        kind: str,
        i: int,
        row: Row,
        sides: tuple[str, str],
        reactance: Callable[[Row, Fraction, Fraction], tuple[Fraction, float]],
    ) -> Link:
        start, end = (str(int(row[f"{side}_bus"])) if side else f"star{i}" for side in sides)
        code = {"line": "l", "trafo": "t", "trafo3w": "t3"}.get(kind)
        live = bool(row.get("in_service", True)) and not {(code, i, start), (code, i, end)} & opened
        high = kv.get(start) or kv[str(int(row["hv_bus"]))]
        return Link((kind, i), sides, (start, end), lambda: reactance(row, high, kv.get(end, high)), live)

    def line(row: Row, high: Fraction, _: Fraction) -> tuple[Fraction, float]:
        return rational(row["x_ohm_per_km"]) * rational(row["length_km"]) / rational(
            row.get("parallel", 1)
        ) * base / high**2, 0.0

    def trafo(row: Row, *buses: Fraction) -> tuple[Fraction, float]:
        x = _leakage(row, "", row["sn_mva"]) * base / rational(row.get("parallel", 1))
        side = {"hv": "start", "lv": "end"}.get(row.get("tap_side", ""), "")
        x, shift = _windings(row, side, rational(row["vn_hv_kv"]), rational(row["vn_lv_kv"]), x, buses)
        return x, shift + math.radians(row.get("shift_degree", 0))

    def leg(name: str) -> Callable[..., tuple[Fraction, float]]:
        def reactance(row: Row, *buses: Fraction) -> tuple[Fraction, float]:
            if row.get("tap_at_star_point") and row.get("tap_pos", 0) != row.get("tap_neutral", 0):
                raise InputError(
                    "A transformer has its tap at the star point, which is not read. "
                    "Export the net with pandapower's to_mpc."
                )
            pairs = {
                a: _leakage(row, f"_{a}", min(row[f"sn_{a}_mva"], row[f"sn_{b}_mva"]))
                for a, b in (("hv", "mv"), ("mv", "lv"), ("lv", "hv"))
            }
            x = (sum(pairs.values(), Fraction()) / 2 - pairs[{"hv": "mv", "mv": "lv", "lv": "hv"}[name]]) * base
            side = "" if row.get("tap_side") != name else "start" if name == "hv" else "end"
            x, shift = _windings(row, side, rational(row["vn_hv_kv"]), rational(row[f"vn_{name}_kv"]), x, buses)
            return x, shift + math.radians(row.get(f"shift_{name}_degree", 0))

        return reactance

    yield from (link("line", i, row, ("from", "to"), line) for i, row in tables("line").items())
    yield from (link("trafo", i, row, ("hv", "lv"), trafo) for i, row in tables("trafo").items())
    for sides in (("hv", ""), ("", "mv"), ("", "lv")):
        yield from (link("trafo3w", i, row, sides, leg("".join(sides))) for i, row in tables("trafo3w").items())
    for i, row in tables("impedance").items():
        yield link(
            "impedance",
            i,
            row,
            ("from", "to"),
            lambda row, *_: (rational(row["xft_pu"]) * base / rational(row["sn_mva"]), 0.0),
        )


def _merged_buses(tables: Tables) -> dict[str, str]:
    """For each bus in service, the first of those that closed switches join it to."""
    leader = {i: i for i, row in tables("bus").items() if row.get("in_service", True)}

    def find(bus: int) -> int:
        while leader[bus] != bus:
            leader[bus] = bus = leader[leader[bus]]
        return bus

    for row in tables("switch").values():
        ends = int(row["bus"]), int(row["element"])
        if row["et"] == "b" and row["closed"] and all(bus in leader for bus in ends):
            if row.get("z_ohm", 0):
                raise InputError(
                    "A bus switch has an impedance, which is not read. Export the net with pandapower's to_mpc."
                )
            first, second = sorted(map(find, ends))
            leader[second] = first
    stars = [f"star{i}" for i, row in tables("trafo3w").items() if row.get("in_service", True)]
    return {str(bus): str(find(bus)) for bus in leader} | dict(zip(stars, stars))


def _convert(source: str, tables: Tables, sn_mva: float, request: Request) -> System:
    if any(row.get("in_service", True) for row in tables("tcsc").values()):
        raise InputError(
            f"{source} has a series compensator (tcsc), whose reactance varies. Replace it with an impedance."
        )
    merged = _merged_buses(tables)
    place = {name: i for i, name in enumerate(dict.fromkeys(merged.values()))}
    branches, idle, meter_at = [], {f"injection:{i}" for i in tables("bus") if str(i) not in merged}, {}
    for number, link in enumerate(_links(tables, rational(sn_mva)), 1):
        if not (link.live and all(end in merged for end in link.ends)):
            idle.add(f"flow:{number}")
            continue
        x, shift = link.reactance()
        if x == 0:
            raise InputError(
                f"In {source}, {link.element[0]} {link.element[1]} has zero reactance, "
                f"so it has no DC model. Use a switch."
            )
        branches.append(Branch(number, place[merged[link.ends[0]]], place[merged[link.ends[1]]], 1 / x, shift))
        for side, bus, suffix in zip(link.sides, link.ends, ("", ":to")):
            meter_at[(*link.element, side)] = meter_at[(*link.element, bus)] = f"flow:{number}{suffix}"
    sources = [*tables("ext_grid").values(), *(row for row in tables("gen").values() if row.get("slack"))]
    slack = tuple(
        place[merged[bus]] for row in sources if row.get("in_service", True) and (bus := str(int(row["bus"]))) in merged
    )
    grid = Grid(tuple(place), tuple(branches), slack)
    if request.measured is not None or not tables("measurement"):
        return metering.build(source, grid, request, idle=idle)
    return metering.build(source, grid, request, *_installed(tables, merged, meter_at))


def _installed(
    tables: Tables, merged: dict[str, str], meter_at: dict[tuple[str, int, str], str]
) -> tuple[list[str], str]:
    """The meters of the measurement table, and a note on the measurements that the DC model cannot use."""
    rows, meters, left_out = tables("measurement").values(), [], Counter[str]()
    metered = {
        str(int(row["element"])) for row in rows if (row["measurement_type"], row["element_type"]) == ("p", "bus")
    }
    injecting = {
        str(int(row["bus"])) for kind in _INJECTING for row in tables(kind).values() if row.get("in_service", True)
    }
    # Merged buses have one injection between them, known only if each bus that injects is measured.
    parts = Counter(merged.values())
    partial = {merged[bus] for bus in injecting - metered if bus in merged and parts[merged[bus]] > 1}
    for row in rows:
        kind, element, side = row["measurement_type"], int(row["element"]), row.get("side", "")
        bus = merged.get(str(element))
        if kind != "p":
            left_out[_QUANTITIES.get(kind, str(kind))] += 1
        elif row["element_type"] != "bus":
            side = side if isinstance(side, str) else str(int(side))
            if meter := meter_at.get((row["element_type"], element, side or "?")):
                meters.append(meter)
            else:
                left_out["on no branch end in service"] += 1
        elif bus is None or bus in partial:
            left_out["at a bus out of service" if bus is None else "at part of a merged bus"] += 1
        elif parts[bus] == 1 or f"injection:{bus}" not in meters:
            meters.append(f"injection:{bus}")
    meters += [f"injection:{bus}" for bus in merged if bus.startswith("star")]  # Nothing is injected at a star point.
    note = ", ".join(f"{count} {what}" for what, count in left_out.items())
    return meters, f"measurements left out: {note}" if note else "every measurement is of active power, and is used"
