"""The picture of a cut on its network or grid. A large model shows only the neighbourhood of the cut."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from scipy import sparse

from ..errors import InputError
from ..model.names import counted
from ..model.system import Parts
from ..results.cut import Cut
from ..runtime.budget import Expired
from .layout import arrange, write_labels
from .style import BLUE, DARK, GREY, RED, axes, label, legend

_NODES = 36
_MARKED = 12
_FAN_OUT = 7
_CROWDED = 3.5  # Edges for each node.
_LISTED = 18


@dataclass
class Scene:
    """``links[v, u]`` is an edge ``u → v``. ``cut`` maps each lost member to the nodes that it touches."""

    links: Any
    names: Any
    noun: str
    hidden: set[int]
    measured: set[int]
    cut: dict[str, list[int]]
    branches: dict[str, tuple[int, int]] = field(default_factory=dict)
    fate: str = "goes dark"


def _scene(cut: Cut, model: Parts) -> Scene:
    hidden: set[int] = set()
    with suppress(Expired):
        hidden = {state for witness in cut._witnesses for state in witness.states}
    if cut.target == "states":
        return Scene(
            model.A.csr(),
            model.states,
            "state",
            hidden,
            set(model.C.idx.tolist()),
            {model.states[i]: [i] for i in cut.members},
        )
    parts = [(model.sensors, model.C)] * (cut.target != "actuators") + [(model.actuators, model.B.T)] * (
        cut.target != "sensors"
    )
    rows = parts[0][1] if len(parts) == 1 else parts[0][1].above(parts[1][1])
    first = parts[0][0]
    names = [first[i] if i < first.count else model.actuators[i - first.count] for i in cut.members]
    touched = {name: rows.pattern.row(i).tolist() for name, i in zip(names, cut.members)}
    if not (grid := model.grid):
        left = rows.take(np.setdiff1d(np.arange(rows.shape[0]), cut.members))
        return Scene(model.A.csr(), model.states, "state", hidden, set(left.idx.tolist()), touched)
    bus_of, place = (
        np.flatnonzero(np.array(grid.state_of) >= 0),
        {f"injection:{bus}": i for i, bus in enumerate(grid.buses)},
    )
    ends = ([b.end for b in grid.branches], [b.start for b in grid.branches])
    links = sparse.csr_array((np.ones(len(grid.branches)), ends), shape=(len(grid.buses),) * 2)
    metered = {place[base] for name in set(model.sensors.all) - set(names) if (base := name.partition("#")[0]) in place}
    scene = Scene(links + links.T, grid.buses, "bus", set(bus_of[list(hidden)].tolist()), metered, {})
    for name in names:
        base, terms = name.partition("#")[0], grid.terms(name)
        if terms and base not in place:
            scene.branches[name] = terms[0][0].start, terms[0][0].end
        scene.cut[name] = (
            [place[base]] if base in place else list(scene.branches.get(name, bus_of[touched[name]].tolist()))
        )
    return scene


def _neighbourhood(scene: Scene) -> list[int]:
    total = scene.links.shape[0]
    if total <= _NODES:
        return list(range(total))
    near = [
        node
        for nodes in list(scene.cut.values())[:_MARKED]
        for node in sorted(nodes, key=lambda n: n not in scene.hidden)[:3]
    ]
    nodes, both = (
        list(dict.fromkeys([*near, *sorted(scene.hidden)[:_MARKED]] or [0]))[:_NODES],
        abs(scene.links) + abs(scene.links.T),
    )
    both = both.tocsr()
    for node in nodes:  # The list grows as it is read: a breadth-first search.
        others = [
            other for other in both.indices[both.indptr[node] : both.indptr[node + 1]].tolist() if other not in nodes
        ]
        nodes += others[: min(_FAN_OUT, _NODES - len(nodes))]
    return nodes


def _columns(scene: Scene, ax: Any) -> Any:
    """Where nearly everything touches everything, a graph shows nothing. List the cut against what it hides."""
    members, hidden = list(scene.cut)[:_LISTED], sorted(scene.hidden)[:_LISTED]
    left, right = (dict(zip(items, np.linspace(1, -1, len(items)) * len(items) ** 0.5)) for items in (members, hidden))
    wires = [((0, left[name]), (1, right[node])) for name in members for node in scene.cut[name] if node in right]
    ax = axes(ax, f"The cut of {len(scene.cut):,}, and the {counted(len(scene.hidden), scene.noun)} that it hides")
    ax.add_collection(LineCollection(wires, colors=GREY, lw=0.7, alpha=min(1, 0.15 + 20 / max(len(wires), 1))))
    for x, heights, names, total, marker, colour, kind in (
        (0, left, members, len(scene.cut), "X", RED, "in the cut"),
        (1, right, [scene.names[node] for node in hidden], len(scene.hidden), "o", DARK, scene.fate),
    ):
        kind += f" (first {_LISTED})" * (total > _LISTED)
        ax.scatter([x] * len(heights), list(heights.values()), 80, colour, marker=marker, label=kind, zorder=3)
        for name, y in zip(names, heights.values()):
            place = {"ha": "left" if x else "right", "va": "center", "textcoords": "offset points"}
            ax.annotate(label(name, 26), (x, y), (16 * x - 8, 0), color=colour, fontsize=9, parse_math=False, **place)
    ax.set_xlim(-1.6, 2.6)
    ax.set_axis_off()
    return legend(ax, below=0.0)


def network(cut: Cut, ax: Any) -> Any:
    if cut._model is None:
        raise InputError("This cut does not carry its model. Plot one that min_cut returned.")
    scene = _scene(cut, cut._model)
    scene.fate = "out of control" if cut.target == "actuators" else scene.fate
    nodes, total, lost = _neighbourhood(scene), scene.links.shape[0], dict(list(scene.cut.items())[:_MARKED])
    local = scene.links[nodes][:, nodes].tocoo()
    edges = [(nodes[u], nodes[v]) for v, u in zip(local.row.tolist(), local.col.tolist()) if u != v]
    wires = [
        (name, node)
        for name, touched in lost.items()
        if name not in scene.branches
        for node in touched
        if node in nodes
    ]
    graph = nx.Graph([*edges, *wires])
    if graph.number_of_edges() > _CROWDED * len(graph) and scene.hidden:
        return _columns(scene, ax)
    graph.add_nodes_from(nodes)
    at = arrange(graph)
    for copy, (name, (u, v)) in enumerate(scene.branches.items()):
        if name in lost and u in at and v in at:
            twins = sum({u, v} == set(ends) for ends in list(scene.branches.values())[:copy])
            at[name] = at[u] + (at[v] - at[u]) * (0.5 + 0.2 * (-1) ** twins * math.ceil(twins / 2))
    plural = "buses" if scene.noun == "bus" else "states"
    title = (
        "The cut and what it hides" if len(nodes) == total else f"Around the cut: {len(nodes)} of {total:,} {plural}"
    )
    ax = axes(ax, title + f" ({_MARKED} of {len(scene.cut):,} members)" * (len(scene.cut) > _MARKED))
    ax.set_axis_off()
    if scene.noun == "bus" or len(edges) > 120:
        ax.add_collection(
            LineCollection(
                [(at[u], at[v]) for u, v in edges],
                colors=GREY,
                lw=1.2,
                alpha=min(1, 120 / max(len(edges), 1)),
                zorder=1,
            )
        )
    else:
        for u, v in edges:
            ax.annotate(
                "",
                at[v],
                at[u],
                arrowprops={"arrowstyle": "-|>", "color": GREY, "shrinkA": 6, "shrinkB": 6, "lw": 1},
                zorder=1,
            )
    ax.add_collection(
        LineCollection([(at[name], at[node]) for name, node in wires], colors=RED, lw=1, linestyles=":", zorder=1)
    )
    still = "still driven" if cut.target == "actuators" else "still measured"
    kinds: dict[str, tuple[list[Any], str, str, str]] = {
        scene.fate: (
            [n for n in nodes if n in scene.hidden],
            "o",
            DARK,
            DARK,
        ),
        "injection metered" if scene.noun == "bus" else still: (
            [n for n in nodes if n in scene.measured - scene.hidden],
            "o",
            BLUE,
            BLUE,
        ),
        f"other {scene.noun}": (
            [n for n in nodes if n not in scene.hidden and n not in scene.measured],
            "o",
            "white",
            BLUE,
        ),
        "in the cut": ([name for name in lost if name in at], "X", RED, "white"),
    }
    for kind, (members, marker, face, edge) in kinds.items():
        if members:
            ax.scatter(
                *np.array([at[m] for m in members]).T,
                130 if marker == "X" else 80,
                face,
                marker=marker,
                edgecolors=edge,
                label=kind,
                zorder=3,
            )
    labels = [(at[name], label(name, 24), {"color": RED, "fontweight": "bold"}) for name in lost if name in at]
    for rank, node in enumerate(sorted(nodes, key=lambda node: node not in scene.hidden)):
        style = {"color": DARK, "fontweight": "bold"} if node in scene.hidden and rank < 6 else {"color": "#555"}
        labels.append((at[node], label(scene.names[node], 24), style))
    write_labels(ax, labels, np.array(list(at.values())))
    ax.margins(0.15)
    return legend(ax, below=0.0)
