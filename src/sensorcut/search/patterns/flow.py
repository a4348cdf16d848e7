"""Security indices of a fully measured grid, as minimum cuts (Hendrickx, Johansson, Jungers, Sandberg and Sou).

With positive susceptances, a cheapest attack shifts the angles on one side of a partition by one amount. It alters
the flow on each branch that crosses, and the injection at each end of such a branch.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...field.arithmetic import copy
from ...field.lists import empty_list, to_array
from ...runtime.arrays import Ints, Sparse
from ...runtime.budget import checkpoint
from ...runtime.jit import kernel

_UNLIMITED = 2**40


class FlowNetwork(NamedTuple):
    """Each arc is an entry of ``arcs``, whose value is its capacity; ``twin`` is the entry of its reverse."""

    arcs: Sparse
    twin: Ints


def _network(buses: int, starts: Ints, ends: Ints) -> FlowNetwork:
    """A bus pays for its injection when it, or a neighbour, is on one side and another of them is on the other."""
    nodes, near, far = np.arange(buses), np.concatenate([starts, ends]), np.concatenate([ends, starts])
    gate_in, gate_out = buses + nodes, 2 * buses + nodes
    tails = np.concatenate([starts, gate_in, nodes, near, gate_out[far]])
    heads = np.concatenate([ends, nodes, gate_out, gate_in[far], near])
    forward = np.repeat([1, _UNLIMITED], [len(starts) + 2 * buses, 2 * len(near)])
    backward = np.repeat([1, 0], [len(starts), len(tails) - len(starts)])
    order = np.argsort(np.concatenate([tails, heads]), kind="stable")
    arcs = Sparse.from_entries(
        3 * buses,
        3 * buses,
        np.concatenate([tails, heads]),
        np.concatenate([heads, tails]),
        np.concatenate([forward, backward]),
    )
    return FlowNetwork(arcs, np.argsort(order)[(order + len(tails)) % len(order)])


@kernel
def _small_side(network: FlowNetwork, source: int, sink: int, room: Ints, seen: Ints) -> Ints:
    """The nodes on one side of a minimum cut. Searches from both ends at once, so it stops at the smaller side."""
    (ptr, idx, val, count), twin = network
    copy(room, val)
    queue, via, heads, sizes = (
        np.empty((2, count), np.int64),
        np.empty(count, np.int64),
        np.zeros(2, np.int64),
        np.zeros(2, np.int64),
    )
    while True:
        seen[count] += 2
        stamp, bridge = seen[count], -1
        queue[0, 0], queue[1, 0], seen[source], seen[sink] = source, sink, stamp, stamp + 1
        heads[0], heads[1], sizes[0], sizes[1] = 0, 0, 1, 1
        while bridge < 0:
            side = 0 if heads[0] <= heads[1] else 1
            if heads[side] == sizes[side]:
                nodes = empty_list()
                for k in range(sizes[side]):
                    nodes.append(queue[side, k])
                return to_array(nodes)
            node = queue[side, heads[side]]
            heads[side] += 1
            for i in range(ptr[node], ptr[node + 1]):
                arc = twin[i] if side else i
                if room[arc] and seen[idx[i]] == stamp + 1 - side:
                    bridge = arc
                    break
                if room[arc] and seen[idx[i]] != stamp + side:
                    seen[idx[i]], via[idx[i]], queue[side, sizes[side]] = stamp + side, arc, idx[i]
                    sizes[side] += 1
        for side in range(2):
            arc = bridge
            while True:
                if side == 0 or arc != bridge:
                    room[arc] -= 1
                    room[twin[arc]] += 1
                node = idx[arc] if side else idx[twin[arc]]
                if node == (sink if side else source):
                    break
                arc = via[node]


def crossing_branches(buses: int, starts: Ints, ends: Ints) -> Iterator[Ints]:
    """For each branch, the branches that cross a cheapest partition of its two ends. No branch may be a loop."""
    network = _network(buses, starts, ends)
    room, seen = network.arcs.val.copy(), np.zeros(3 * buses + 1, dtype=np.int64)
    for start, end in zip(starts.tolist(), ends.tolist()):
        checkpoint()
        inside = np.zeros(3 * buses, dtype=bool)
        inside[_small_side(network, start, end, room, seen)] = True
        yield np.flatnonzero(inside[starts] != inside[ends])
