"""What the picture of a cut shows: the nodes and links of a model or its grid, and the part near the cut."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..model.grid import Grid
from ..model.names import Names
from ..model.system import Parts

MARKED = 12
"""The most members of a cut that are drawn."""
_NODES = 36
_FAN_OUT = 7


@dataclass
class Scene:
    """``links[v, u]`` is an edge ``u → v``. ``cut`` maps each lost member to the nodes that it touches."""

    links: sparse.csr_array
    names: Names | tuple[str, ...]
    noun: str
    hidden: set[int]
    measured: set[int]
    cut: dict[str, list[int]]
    branches: dict[str, tuple[int, int]] = field(default_factory=dict)
    fate: str = "goes dark"
    still: str = "still measured"


def scene_of(model: Parts, target: str, members: tuple[int, ...], hidden: set[int]) -> Scene:
    if target == "states":
        blocked = {model.states[i]: [i] for i in members}
        return Scene(model.A.csr(), model.states, "state", hidden, set(model.C.idx.tolist()), blocked)
    rows = model.B.T if target == "actuators" else model.C
    if target == "both":
        rows = rows.above(model.B.T)
    names = model.members(target)
    touched = {names[i]: rows.pattern.row(i).tolist() for i in members}
    if model.grid:
        scene = _on_grid(model.grid, model.sensors, touched, hidden)
    else:
        left = rows.take(np.setdiff1d(np.arange(rows.shape[0]), members))
        scene = Scene(model.A.csr(), model.states, "state", hidden, set(left.idx.tolist()), touched)
    if target == "actuators":
        scene.fate, scene.still = "out of control", "still driven"
    return scene


def _on_grid(grid: Grid, meters: Names, touched: dict[str, list[int]], hidden: set[int]) -> Scene:
    """The nodes are buses. A flow meter sits on its branch, and an injection meter at its bus."""
    bus_of = np.flatnonzero(np.array(grid.state_of) >= 0)
    place = {f"injection:{bus}": i for i, bus in enumerate(grid.buses)}
    ends = ([b.end for b in grid.branches], [b.start for b in grid.branches])
    links = sparse.csr_array((np.ones(len(grid.branches)), ends), shape=(len(grid.buses),) * 2)
    left = (name.partition("#")[0] for name in set(meters.all) - touched.keys())
    metered = {place[base] for base in left if base in place}
    scene = Scene(links + links.T, grid.buses, "bus", set(bus_of[list(hidden)].tolist()), metered, {})
    for name, states in touched.items():
        if (base := name.partition("#")[0]) in place:
            scene.cut[name] = [place[base]]
        elif flows := grid.terms(name):
            branch = flows[0][0]
            scene.branches[name] = branch.start, branch.end
            scene.cut[name] = [branch.start, branch.end]
        else:
            scene.cut[name] = bus_of[states].tolist()
    return scene


def neighbourhood(scene: Scene) -> list[int]:
    total = scene.links.shape[0]
    if total <= _NODES:
        return list(range(total))
    near = [
        node
        for nodes in list(scene.cut.values())[:MARKED]
        for node in sorted(nodes, key=lambda n: n not in scene.hidden)[:3]
    ]
    nodes = list(dict.fromkeys([*near, *sorted(scene.hidden)[:MARKED]] or [0]))[:_NODES]
    both = (abs(scene.links) + abs(scene.links.T)).tocsr()
    for node in nodes:  # The list grows as it is read: a breadth-first search.
        others = [
            other for other in both.indices[both.indptr[node] : both.indptr[node + 1]].tolist() if other not in nodes
        ]
        nodes += others[: min(_FAN_OUT, _NODES - len(nodes))]
    return nodes
