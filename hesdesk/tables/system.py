"""A hierarchy of inputs and nodes, with its baseline tables."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from hesdesk.errors import HesDeskError
from hesdesk.tables.scale import Scale, fold
from hesdesk.tables.table import Table, Tables
from hesdesk.wording import listing


@dataclass(frozen=True)
class Input:
    """`aliases` are other names of its column in data files, the preferred one first."""

    name: str
    scale: Scale
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fallback:
    """Where `missing` is not evaluated, look `inputs` up in `table`; with no table, pass the one input on."""

    missing: str
    inputs: tuple[str, ...]
    table: str | None = None


@dataclass(frozen=True)
class Node:
    name: str
    inputs: tuple[str, ...]
    table: str
    aliases: tuple[str, ...] = ()
    fallback: Fallback | None = None

    def table_in(self, tables: Tables) -> str:
        return self.name if self.name in tables else self.table


@dataclass(frozen=True)
class System:
    """Nodes are kept in an order of evaluation, which ends with the final score.

    `overrides` are recorded ratings that no table gives, such as V. `key_columns` together
    identify a region in files that have no id column.
    """

    name: str
    inputs: tuple[Input, ...]
    nodes: tuple[Node, ...]
    tables: Tables
    overrides: tuple[str, ...] = ()
    key_columns: tuple[str, ...] = ()
    description: str = ""

    def __post_init__(self) -> None:
        self._check_names()
        object.__setattr__(self, "nodes", self._evaluation_order())
        for node in self.nodes:
            self._check_scales(node)
        self.check_tables(self.tables)

    @property
    def final(self) -> Node:
        return self.nodes[-1]

    @property
    def decisions(self) -> Scale:
        return self.scales[self.final.name]

    @cached_property
    def scales(self) -> dict[str, Scale]:
        of_nodes = {node.name: self.tables[node.table].output for node in self.nodes}
        return {item.name: item.scale for item in self.inputs} | of_nodes

    @cached_property
    def nodes_by_name(self) -> dict[str, Node]:
        return {node.name: node for node in self.nodes}

    def node(self, name: str) -> Node:
        if name not in self.nodes_by_name:
            raise HesDeskError(f"There is no node {name!r}. The nodes are {listing(self.nodes_by_name, 20)}.")
        return self.nodes_by_name[name]

    def baseline(self, name: str) -> Table:
        """The baseline of a shared table, or of a node's own."""
        if name in self.tables:
            return self.tables[name]
        if name in self.nodes_by_name:
            return self.tables[self.nodes_by_name[name].table]
        known = listing(dict.fromkeys([*self.tables, *self.nodes_by_name]), 20)
        raise HesDeskError(f"There is no table or node {name!r}. Use one of {known}.")

    def users(self, name: str, tables: Tables) -> list[Node]:
        """The nodes that look values up in a table, the final one first, not counting fallbacks."""
        return [node for node in reversed(self.nodes) if node.table_in(tables) == name]

    def axis_names(self, name: str, tables: Tables) -> tuple[str, ...]:
        """A table's inputs at the first node that reads it."""
        users = self.users(name, tables)
        return (
            users[0].inputs
            if users
            else tuple(f"input {axis + 1}" for axis in range(len(tables[name].inputs)))
        )

    def in_use(self, tables: Tables) -> list[str]:
        """The tables that can affect a score, the final node's first."""
        names = [node.table_in(tables) for node in reversed(self.nodes)]
        names += [node.fallback.table for node in self.nodes if node.fallback and node.fallback.table]
        return list(dict.fromkeys(names))

    def changed_cells(self, tables: Tables) -> int:
        return sum(
            int(np.count_nonzero(tables[name].cells != self.baseline(name).cells))
            for name in self.in_use(tables)
        )

    def check_tables(self, tables: Tables) -> None:
        for name in {node.table for node in self.nodes}.union(self.in_use(tables)) - set(tables):
            raise HesDeskError(f"The table {name!r} is missing.")
        for name, table in tables.items():
            expected = self.nodes_by_name[name].table if name in self.nodes_by_name else name
            if not table.same_scales(self.baseline(expected)):
                raise HesDeskError(f"The table {name!r} does not have the scales that the system gives it.")

    def _check_names(self) -> None:
        names = [item.name for item in self.inputs] + [node.name for node in self.nodes]
        if not self.nodes or not all(name.strip() for name in names):
            raise HesDeskError("A system needs at least one node, and a name for every input and node.")
        for group in (names, list(self.tables)):
            for name, count in Counter(map(fold, group)).items():
                if count > 1:
                    raise HesDeskError(f"The name {name!r} is used twice. Rename one.")
        node_names = {node.name for node in self.nodes}
        for node in self.nodes:
            for name in set(node.inputs) - set(names):
                raise HesDeskError(f"Node {node.name!r} reads {name!r}, which is no input or node.")
            fallback_table = node.fallback.table if node.fallback else None
            for table in filter(None, (node.table, fallback_table)):
                if table not in self.tables:
                    raise HesDeskError(f"Node {node.name!r} uses the table {table!r}, which is missing.")
                if table in node_names and table != node.name:
                    raise HesDeskError(f"The shared table {table!r} has the name of a node. Rename it.")

    def _evaluation_order(self) -> tuple[Node, ...]:
        position = {node.name: index for index, node in enumerate(self.nodes)}
        graph = nx.DiGraph()
        graph.add_nodes_from(position)
        graph.add_edges_from(
            (source, node.name) for node in self.nodes for source in node.inputs if source in position
        )
        if not nx.is_directed_acyclic_graph(graph):
            cycle = [source for source, _ in nx.find_cycle(graph)]
            raise HesDeskError(f"The nodes form a cycle: {' → '.join([*cycle, cycle[0]])}. Remove one link.")
        ends = [name for name, degree in graph.out_degree if degree == 0]
        if len(ends) > 1:
            raise HesDeskError(f"A system has one final node, but {listing(ends)} all feed nothing.")
        order = nx.lexicographical_topological_sort(graph, key=position.get)
        return tuple(self.nodes[position[name]] for name in order)

    def _check_scales(self, node: Node) -> None:
        table = self.tables[node.table]
        if tuple(self.scales[name] for name in node.inputs) != table.inputs:
            raise HesDeskError(
                f"The inputs of node {node.name!r} do not have the scales that table {node.table!r} takes."
            )
        if (fallback := node.fallback) is None:
            return
        if not {fallback.missing, *fallback.inputs} <= set(node.inputs):
            raise HesDeskError(f"The exception of node {node.name!r} may name only that node's inputs.")
        if self.scales[fallback.missing].missing is None:
            raise HesDeskError(f"{fallback.missing!r} has no label for 'not evaluated' to fall back from.")
        given = tuple(self.scales[name] for name in fallback.inputs)
        other = self.tables[fallback.table] if fallback.table else None
        fits = (other.inputs, other.output) == (given, table.output) if other else given == (table.output,)
        if not fits:
            raise HesDeskError(f"The exception of node {node.name!r} does not match the node's scales.")
