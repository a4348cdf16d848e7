"""Where the nodes of a small graph go, and their labels."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes

from ..runtime.arrays import Array


def arrange(graph: nx.Graph) -> dict[Hashable, Array]:
    """Each connected part by its distances, and the parts side by side in rows."""
    places: dict[Hashable, Array] = {}
    x = y = height = 0.0
    for part in sorted(nx.connected_components(graph), key=len, reverse=True):
        piece = graph.subgraph(sorted(part, key=str)).copy()
        start = nx.spring_layout(piece, seed=1)
        points = np.array(list((nx.kamada_kawai_layout(piece, pos=start) if len(part) > 2 else start).values()))
        points -= points.mean(axis=0)
        points = points @ np.linalg.svd(points)[2].T
        lengths = [np.linalg.norm(points[list(piece).index(u)] - points[list(piece).index(v)]) for u, v in piece.edges]
        points = (points - points.min(axis=0)) / (np.median(lengths) if lengths else 1)
        width, tall = points.max(axis=0) + np.array([1.2, 0.9])
        if x and x + width > 1.5 * math.sqrt(len(graph)):
            x, y, height = 0.0, y - height, 0.0
        places |= dict(zip(piece, points * [1, -1] + [x, y]))
        x, height = x + width, max(height, tall)
    return places


def write_labels(ax: Axes, labels: Iterable[tuple[Array, str, dict[str, Any]]], points: Array) -> None:
    """Put each label on the first side of its point that is clear, and leave out a minor one that has none."""
    spread = np.maximum(np.ptp(points, axis=0), 1) * 1.3
    to_points = np.array([400, 250]) / spread
    taken = [(*(p * to_points - 5), *(p * to_points + 5)) for p in points]
    for point, text, style in labels:
        (x, y), half = point * to_points, (3.1 if "fontweight" in style else 2.7) * len(text) + 1
        sides = [
            (0, 13),
            (0, -13),
            (half + 8, 0),
            (-half - 8, 0),
            (half, 13),
            (-half, 13),
            (half, -13),
            (-half, -13),
            (0, 25),
            (0, -25),
        ]
        boxes = [(x + dx - half, y + dy - 5.5, x + dx + half, y + dy + 5.5) for dx, dy in sides]
        clashes = [sum(a < C and c > A and b < D and d > B for A, B, C, D in taken) for a, b, c, d in boxes]
        best = int(np.argmin(clashes))
        if not clashes[best] or "fontweight" in style:
            taken.append(boxes[best])
            halo = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
            ax.annotate(
                text,
                tuple(point),
                sides[best],
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=9,
                parse_math=False,
                bbox=halo,
                zorder=5,
                **style,
            )
