"""Network files: edge lists, Pajek, GML and GraphML."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree.ElementTree import tostring

from ...errors import InputError
from ...runtime import limits
from ..tables.table import Table, is_numeric, read_table, usual_width
from ..text import check_file, number, read_text, reading, warn
from .graphs import Network, of_graph

_TAILS = {
    "source",
    "from",
    "src",
    "tail",
    "start",
    "origin",
    "u",
    "i",
    "node1",
    "fromnode",
    "fromnodeid",
    "sourceid",
    "fromid",
}
_HEADS = {
    "target",
    "to",
    "dst",
    "dest",
    "head",
    "end",
    "destination",
    "v",
    "j",
    "node2",
    "tonode",
    "tonodeid",
    "targetid",
    "toid",
}
_WEIGHTS = {"weight", "weights", "w", "value", "strength"}


def read_edges(path: Path, undirected: bool) -> Network:
    table = read_table(path, spaces=True)
    if not table.rows:
        raise InputError(f"{path.name} has no edges. Give a source, a target and optionally a weight on each line.")
    first, width, (tail, head, weight) = _edge_columns(table)
    network, headed = Network(), first > 0 and table.column(first - 1, _WEIGHTS) is not None
    for row in range(first, len(table.rows)):
        cells = table.rows[row]
        if len(cells) > width or len(cells) <= max(tail, head) or not (cells[tail] and cells[head]):
            raise table.error(
                row,
                f"an edge needs a source, a target and optionally a weight, and this line has {len(cells)} cells. "
                "Name the columns in a header if there are more. A matrix belongs in a folder, as A.csv.",
            )
        value = table.number(row, weight) if weight is not None and (headed or table.cell(row, weight)) else None
        network.add(network.node(cells[tail]), network.node(cells[head]), value, undirected)
    return network


def _edge_columns(table: Table) -> tuple[int, int, tuple[int, int, int | None]]:
    """The first row of edges, the most cells in a row, and the columns of the source, the target and any weight."""
    rows, body = table.rows, table.rows[20:2000] or table.rows[-1:]
    for row, cells in enumerate(rows[:20]):
        tail, head = table.column(row, _TAILS), table.column(row, _HEADS)
        later = (cell for others in rows[row + 1 : row + 2000] for cell in others)
        if tail is not None and head is not None and not {cells[tail], cells[head]} & set(later):
            weight = table.column(row, _WEIGHTS)
            if weight is None and len(cells) > 2:
                extra = [cell for i, cell in enumerate(cells) if i not in (tail, head)]
                warn(
                    f"{table.name} has no column named 'weight', so every edge weighs 1. Left out: {', '.join(extra)}."
                )
            return row + 1, len(cells), (tail, head, weight)
    if (table.column(0, {"source"}) is None) != (table.column(0, {"target"}) is None) and table.column(0, _WEIGHTS):
        raise table.error(0, "the header names only one end of the edges. Give both a source and a target column.")
    # With no known header, opening lines are a title or a header if they do not look like the edges below them.
    first, width = 0, usual_width(rows)
    numbered = all(is_numeric(cell) for cells in rows[2:2000] or body for cell in cells[:2])
    while first < min(20, len(rows) - 1):
        cells = rows[first]
        wordy = len(cells) > 2 and not is_numeric(cells[2]) and not any(map(is_numeric, cells[:2]))
        if not (
            wordy
            or (numbered and not any(map(is_numeric, cells[:2])))
            or (len(cells) == 1 and not is_numeric(cells[0]))
        ):
            break
        first += 1
    if first:
        skipped = " ".join(rows[first - 1])
        warn(f"{table.name}: line {table.lines[first - 1]} ({skipped[:60]!r}) was taken as a heading, not an edge.")
    elif (
        len(rows) > 3
        and width == 2
        and not numbered
        and not set(rows[0]) & {cell for cells in rows[1:] for cell in cells}
    ):
        warn(
            f"{table.name}: the first line ({' '.join(rows[0])!r}) was read as an edge. "
            f"If it is a header, rename it 'source' and 'target'."
        )
    return first, 3, (0, 1, 2 if any(len(cells) > 2 for cells in rows[first:]) else None)


def read_pajek(path: Path) -> Network:
    """NetworkX's reader mixes up files with both arcs and edges, and needs a line for every vertex."""
    lines = [(at, line.strip()) for at, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(at, line) for at, line in lines if line and line[0] not in "%#"]
    words = [[quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)] for _, line in lines]
    table = Table(path.name, words, [at for at, _ in lines], " ")
    labels: dict[str, str] = {}
    network, section, count, matrix_row = Network(), "", -1, 0

    def node(row: int, word: str) -> int:
        if word not in network.nodes:
            raise table.error(
                row, f"{word!r} is not one of the {len(network.nodes)} vertices. Declare it under *Vertices."
            )
        return network.nodes[word]

    def close_vertices() -> None:
        if network.nodes or count < 0:
            return
        implied = [str(i) for i in range(1, count + 1)]
        if len(labels) != count and not labels.keys() <= set(implied):
            raise InputError(
                f"{path.name} announces {count} vertices but lists {len(labels)}. It may be truncated; save it again."
            )
        for name in labels if len(labels) == count else implied:
            network.node(name)

    for row, cells in enumerate(table.rows):
        if lines[row][1].startswith("*"):
            close_vertices()
            section, matrix_row = cells[0].lower(), 0
            if section == "*vertices":
                if count >= 0 or not re.fullmatch("[0-9]{1,30}", table.cell(row, 1)):
                    raise table.error(row, "a Pajek file has one *Vertices line, which gives their number. Correct it.")
                limits.check_shape(path.name, count := int(cells[1]), count, 0)
            elif section not in ("*network", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"):
                raise table.error(
                    row, f"the section {cells[0]!r} is no part of a Pajek network. Save the network alone."
                )
        elif section == "*vertices":
            if cells[0] in labels:
                raise table.error(row, f"the vertex {cells[0]!r} is a duplicate. List each once.")
            labels[cells[0]] = table.cell(row, 1)
        elif section in ("*arcs", "*edges"):
            weight = (
                table.number(row, 2) if len(cells) > 2 and (is_numeric(cells[2]) or not cells[2].isalpha()) else None
            )
            network.add(node(row, cells[0]), node(row, table.cell(row, 1)), weight, section == "*edges")
        elif section in ("*arcslist", "*edgeslist"):
            for word in cells[1:]:
                network.add(node(row, cells[0]), node(row, word), None, section == "*edgeslist")
        elif section == "*matrix" and len(cells) == count > matrix_row:
            for column in range(count):
                if weight := table.number(row, column):
                    network.add(matrix_row, column, weight, False)
            matrix_row += 1
        else:
            raise table.error(
                row, "this line fits no section of a Pajek file, which starts with *Vertices. Check the format."
            )
    close_vertices()
    network.relabel([labels.get(name) or name for name in network.nodes])
    return network


def read_gml(path: Path) -> Network:
    import networkx as nx

    def keep_exact(match: re.Match[str]) -> str:
        """Quote a weight, which NetworkX would round, and would misread if written like ``1e-3``."""
        return match[0] if match[1] is None or number(match[2]) is None else f'{match[1]} "{match[2]}"'

    text = re.sub(r'"[^"]*"|#.*|\b(weight|value)\s+([^\s\]"]+)', keep_exact, read_text(path))
    if not re.search(r"\bmultigraph\s+1", text):  # Real files repeat edges without saying so.
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", text), count=1)
    with reading(path, "GML"):
        graph = nx.parse_gml(text, label=None)
        network = of_graph(path.name, graph, ("weight", "value"))
        network.relabel([data.get("label", data.get("name")) for _, data in graph.nodes(data=True)])
    return network


def read_graphml(path: Path) -> Network:
    import networkx as nx
    from defusedxml import DefusedXmlException, ElementTree

    check_file(path)
    with reading(path, "GraphML"):
        try:
            try:
                root = ElementTree.fromstring(path.read_bytes())
            except ElementTree.ParseError:  # An editor may have saved it in another encoding than it declares.
                root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
        except DefusedXmlException:
            raise InputError(
                f"{path.name} declares XML entities, which are never expanded. Export it again without them."
            ) from None
        weights = ["weight"]
        for element in root.iter():
            tag, name = element.tag.rpartition("}")[2], element.get("attr.name", element.get("id", ""))
            if tag == "edge":
                element.attrib.pop("id", None)  # NetworkX would merge parallel edges that share one.
            elif tag == "key" and "yfiles.type" not in element.attrib:
                element.attrib |= {"attr.name": name, "attr.type": "string"}
                weights += [name] if name.strip().lower() in ("weight", "value") else []
        graph = nx.parse_graphml(tostring(root, encoding="unicode"), force_multigraph=True)
        network = of_graph(path.name, graph, tuple(weights))
        network.relabel([data.get("name", data.get("label")) for _, data in graph.nodes(data=True)])
    return network
