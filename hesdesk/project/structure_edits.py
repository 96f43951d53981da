"""Edits to the system itself. They keep the cells, locks, notes and data that still have a place."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hesdesk.errors import HesDeskError
from hesdesk.optimize.scopes import NODE
from hesdesk.project.document import Document
from hesdesk.project.history import Edit
from hesdesk.project.rereading import read_again
from hesdesk.tables.constraints import Lock
from hesdesk.tables.dag import falling_pairs
from hesdesk.tables.inputs import Input
from hesdesk.tables.reshaping import Reshaping
from hesdesk.tables.scale import Scale
from hesdesk.tables.starters import starter_table
from hesdesk.tables.system import Fallback, Node, System, check_names, evaluation_order
from hesdesk.tables.table import Table, Tables, output_for
from hesdesk.wording import Noun, listing


def blank_system() -> System:
    scale = Scale(("low", "medium", "high"))
    table = starter_table((scale, scale), scale, "mean")
    inputs = (Input("input_1", scale), Input("input_2", scale))
    return System("New system", inputs, (Node("score", ("input_1", "input_2"), "score"),), {"score": table})


@dataclass(frozen=True)
class NodeDesign:
    """A node as the user describes it.

    With no `shared` table the node has its own. `rule` and `weights` fill a table that has no cells to keep,
    unless the whole `table` is given.
    """

    name: str
    inputs: tuple[str, ...]
    output: Scale
    shared: str | None = None
    final: bool = False
    rule: str = "mean"
    weights: tuple[float, ...] = ()
    table: Table | None = None


def put_input(old_name: str | None, item: Input) -> Edit:
    def apply(document: Document) -> Document:
        inputs = [item if other.name == old_name else other for other in document.system.inputs]
        renames = {old_name: item.name} if old_name else {}
        nodes = [_renamed(node, renames) for node in document.system.nodes]
        return _rebuild(document, inputs if old_name else [*inputs, item], nodes, renames)

    return Edit(f"{'Change' if old_name else 'Add'} the input {item.name}", apply)


def put_node(old_name: str | None, design: NodeDesign) -> Edit:
    """Add or change a node. One that reads the final node becomes the final one."""

    def apply(document: Document) -> Document:
        system, renames = document.system, {old_name: design.name} if old_name else {}
        nodes = [_renamed(node, renames) for node in system.nodes]
        node = Node(design.name, design.inputs, design.shared or design.name)
        if old_name:
            old = nodes.pop(at := list(system.nodes_by_name).index(old_name))
            keeps_exception = old.inputs == design.inputs
            node = replace(node, aliases=old.aliases, fallback=old.fallback if keeps_exception else None)
        else:
            at = len(nodes) - 1
        nodes.insert(len(nodes) if design.final else at, node)
        return _rebuild(document, system.inputs, nodes, renames, design)

    return Edit(f"{'Change' if old_name else 'Add'} the node {design.name}", apply)


def put_table(
    document: Document, name: str, sources: Sequence[str], table: Table, added: Sequence[Input] = ()
) -> Document:
    """Add a node with a given table, and the inputs that it needs. An input of the node's own name gives way."""
    system = document.system
    inputs = [*(item for item in system.inputs if item.name != name), *added]
    nodes = [*system.nodes[:-1], Node(name, tuple(sources), name), system.final]
    return _rebuild(document, inputs, nodes, {}, NodeDesign(name, tuple(sources), table.output, table=table))


def remove(name: str) -> Edit:
    def apply(document: Document) -> Document:
        nodes = []
        for node in document.system.nodes:
            if name not in node.inputs:
                nodes.append(node)
            elif set(node.inputs) == {name}:
                raise HesDeskError(
                    f"{name} is the only input of {node.name}. Change or remove that node first."
                )
            else:
                rest = tuple(other for other in node.inputs if other != name)
                nodes.append(replace(node, inputs=rest, fallback=None))
        inputs = [item for item in document.system.inputs if item.name != name]
        return _rebuild(document, inputs, [node for node in nodes if node.name != name], {})

    return Edit(f"Remove {name}", apply)


def describe_system(
    name: str, description: str, covariates: Sequence[str], rows: Noun, severity: bool
) -> Edit:
    def apply(document: Document) -> Document:
        system = replace(
            document.system,
            name=name or "Unnamed",
            description=description,
            covariates=tuple(covariates),
            rows=rows,
            severity=severity,
        )
        if system.covariates == document.system.covariates:
            return replace(document, system=system)
        if document.cases is not None:
            for covariate in covariates:
                document.cases.sheet.require(covariate)
        return with_system(document, system, {})

    return Edit("Change the system's settings", apply)


def _renamed(node: Node, renames: Mapping[str, str]) -> Node:
    def new(name: str) -> str:
        return renames.get(name, name)

    old = node.fallback
    fallback = old and Fallback(new(old.missing), tuple(map(new, old.inputs)), old.table)
    table = new(node.table) if node.table == node.name else node.table
    return Node(new(node.name), tuple(map(new, node.inputs)), table, node.aliases, fallback)


class _Rebuilder:
    """Works out, for each table of the new system, which old table it comes from and how."""

    def __init__(
        self,
        old: System,
        inputs: Sequence[Input],
        nodes: Sequence[Node],
        renames: Mapping[str, str],
        design: NodeDesign | None,
    ) -> None:
        self.old, self.design, self.renames = old, design, renames
        self.former = {new: name for name, new in renames.items()}
        self.nodes = {node.name: node for node in nodes}
        self.scales = {item.name: item.scale for item in inputs}
        for node in nodes:
            changed = design and (node.name == design.name or node.table == design.shared)
            output = (
                design.output if design and changed else old.scales[self.former.get(node.name, node.name)]
            )
            self.scales[node.name] = output_for(self._scales_of(node.inputs), output)

    def for_node(self, node: Node) -> Reshaping | None:
        if (before := self._before(node)) is None:
            return None
        was = [self.renames.get(name, name) for name in before.inputs]
        axes = [was.index(name) if name in was else None for name in node.inputs]
        if was == list(node.inputs):
            axes = list(range(len(was)))
        elif len(was) == len(axes):  # An input that replaces another takes over its axis.
            free = iter([axis for axis in range(len(was)) if axis not in axes])
            axes = [next(free) if axis is None else axis for axis in axes]
        return Reshaping(
            self.old.tables[before.table], self._scales_of(node.inputs), self.scales[node.name], axes
        )

    def for_shared(self, name: str) -> Reshaping:
        """The reshaping of a shared table.

        Its cells stay where they are, since the other nodes that share it read them so.
        """
        users = [(node, node.inputs) for node in self.nodes.values() if node.table == name]
        users += [
            (node, node.fallback.inputs)
            for node in self.nodes.values()
            if node.fallback and node.fallback.table == name
        ]
        wanted = {node.name: (self._scales_of(inputs), self.scales[node.name]) for node, inputs in users}
        if len(set(wanted.values())) > 1:
            raise HesDeskError(
                f"{listing(wanted)} share the table {name}, so their inputs must have the same scales in the same "
                "order. Give the node that differs its own table first."
            )
        (inputs, output), table = next(iter(wanted.values())), self.old.tables[name]
        alone = len(users) == 1 and (before := self._before(users[0][0])) and before.table == name
        if alone and (own := self.for_node(users[0][0])):
            return own
        axes = [axis if axis < len(table.inputs) else None for axis in range(len(inputs))]
        return Reshaping(table, inputs, output, axes)

    def plan(self, tables: Tables) -> dict[str, tuple[str, Reshaping] | None]:
        """For each table of the new system: its old name in `tables` and its reshaping, or None if it is new."""
        plans: dict[str, tuple[str, Reshaping] | None] = {}
        for node in self.nodes.values():
            before = self._before(node)
            own = self.for_node(node)
            from_node = (before.table_in(tables), own) if before and own else None
            for name in node.table_names:
                if name != node.name and name in self.old.tables and name not in self.old.nodes_by_name:
                    plans[name] = (name, self.for_shared(name))
                else:
                    plans.setdefault(name, from_node)
            if before and before.name in tables and before.table == node.table != node.name:
                plans[node.name] = from_node
        return plans

    def carry(self, tables: Tables) -> dict[str, Table]:
        return {
            name: _reshaped(tables[plan[0]], plan[1]) if plan else self._starter()
            for name, plan in self.plan(tables).items()
        }

    def _starter(self) -> Table:
        assert self.design is not None
        return self.design.table or starter_table(
            self._scales_of(self.design.inputs),
            self.scales[self.design.name],
            self.design.rule,
            self.design.weights,
        )

    def _before(self, node: Node) -> Node | None:
        return self.old.nodes_by_name.get(self.former.get(node.name, node.name))

    def _scales_of(self, names: Sequence[str]) -> tuple[Scale, ...]:
        return tuple(self.scales[name] for name in names)


def _reshaped(table: Table, reshaping: Reshaping) -> Table:
    """Reshape a table. An unedited starter table is filled afresh if it would no longer be monotone."""
    new = reshaping.table(table)
    if falling_pairs(new) and table == starter_table(table.inputs, table.output, "mean"):
        return starter_table(new.inputs, new.output, "mean")
    return new


def _rebuild(
    document: Document,
    inputs: Sequence[Input],
    nodes: Sequence[Node],
    renames: Mapping[str, str],
    design: NodeDesign | None = None,
) -> Document:
    check_names(inputs, nodes)
    ordered, old = evaluation_order(nodes), document.constraints
    if design and design.final and (readers := [node.name for node in ordered if design.name in node.inputs]):
        raise HesDeskError(f"{design.name} cannot be the final score while {listing(readers)} reads it.")
    rebuilder = _Rebuilder(document.system, inputs, ordered, renames, design)
    tables, locks, notes = rebuilder.carry(document.tables), {}, {}
    plans = {name: plan for name, plan in rebuilder.plan(document.tables).items() if plan}
    for name, (source, reshaping) in plans.items():
        if kept := reshaping.marks(old.locks_of(source)):
            locks[name] = {
                cell: Lock(*sorted(map(reshaping.code, (lock.low, lock.high)))) for cell, lock in kept.items()
            }
        if texts := reshaping.marks(document.notes.get(source, {})):
            notes[name] = texts
    symmetric = frozenset(
        name for name, plan in plans.items() if plan[0] in old.symmetric and tables[name].can_be_symmetric
    )
    exempt = frozenset(name for name, plan in plans.items() if plan[0] in old.exempt)
    system = replace(
        document.system,
        inputs=tuple(inputs),
        nodes=ordered,
        tables=rebuilder.carry(document.system.tables),
        exempt=frozenset(),
    )
    system.check_tables(tables)
    scope = document.learn_settings.scope
    if scope.startswith(NODE):
        node = renames.get(scope.removeprefix(NODE), scope.removeprefix(NODE))
        scope = NODE + node if node in system.nodes_by_name else "top"
    rebuilt = replace(
        document,
        tables=tables,
        constraints=replace(old, locks=locks, symmetric=symmetric, exempt=exempt),
        notes=notes,
        versions={name: rebuilder.carry(version) for name, version in document.versions.items()},
        batches={
            **document.batches,
            **{name: rebuilder.carry(own) for name, own in document.unpiloted.items()},
        },
        learn_settings=replace(document.learn_settings, scope=scope),
    )
    return with_system(rebuilt, system, renames)


def with_system(document: Document, system: System, renames: Mapping[str, str]) -> Document:
    """Put a new system in the document, and drop the fits.

    The data is read again, and goes too if it no longer has what the inputs need.
    """
    cases = None
    with contextlib.suppress(HesDeskError):
        cases = document.cases and read_again(document, system, renames)
    settings = document.fit_settings
    if len(settings.utility.costs) != system.decisions.count:
        settings = replace(settings, utility=replace(settings.utility, costs=()))
    weights = document.weights if cases else None
    return replace(
        document.without_fits(),
        system=system,
        cases=cases,
        weights=weights,
        batches=document.batches if cases else {},
        fit_settings=settings,
        limits=document.limits.only_for(system.decisions, cases),
    )
