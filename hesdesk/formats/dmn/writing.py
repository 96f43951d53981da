"""The whole hierarchy as DMN 1.3, with a diagram.

Each input gets a decision that turns it into a grade, by rounding or by its cut points. Each node is
one decision table with the node's exception written into its rules.
"""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hesdesk.formats.xml_files import add, write_xml
from hesdesk.tables.diagram import places
from hesdesk.tables.scoring import node_lookup
from hesdesk.tables.system import Input, Node, System
from hesdesk.tables.table import Tables
from hesdesk.wording import without_accents

NAMESPACES = {
    "xmlns": "https://www.omg.org/spec/DMN/20191111/MODEL/",
    "xmlns:dmndi": "https://www.omg.org/spec/DMN/20191111/DMNDI/",
    "xmlns:dc": "http://www.omg.org/spec/DMN/20180521/DC/",
    "xmlns:di": "http://www.omg.org/spec/DMN/20180521/DI/",
}
KEYWORDS = frozenset(
    [
        "and",
        "or",
        "not",
        "if",
        "then",
        "else",
        "for",
        "in",
        "return",
        "some",
        "every",
        "satisfies",
        "between",
        "instance",
        "of",
        "function",
        "external",
        "true",
        "false",
        "null",
        "item",
        "date",
        "time",
        "duration",
        "list",
        "context",
        "number",
        "string",
    ]
)
WIDTH, HEIGHT, ACROSS, DOWN = 220, 48, 300, 64
Rule = tuple[list[str], str]


def feel_names(system: System) -> tuple[dict[str, str], dict[str, str]]:
    """Names that any engine takes as one word: for the input data, and for each input's or node's grade."""
    taken = set(KEYWORDS)

    def unique(name: str) -> str:
        word = re.sub(r"[^a-z0-9]+", "_", without_accents(name)).strip("_")
        word = word if word[:1].isalpha() else f"v_{word}"
        word = next(
            found
            for number in itertools.count(1)
            if (found := word + (f"_{number}" if number > 1 else "")) not in taken
        )
        taken.add(word)
        return word

    data = {item.name: unique(item.name) for item in system.inputs}
    grades = {node.name: unique(node.name) for node in system.nodes}
    return data, grades | {name: unique(f"{word}_grade") for name, word in data.items()}


def write_dmn(path: Path, system: System, tables: Tables) -> None:
    data, grades = feel_names(system)
    holder = Element("")
    root = add(
        holder,
        "definitions",
        **NAMESPACES,
        id="definitions",
        name=system.name,
        namespace="urn:hesdesk:system",
    )
    links: list[tuple[str, str]] = []
    for item in system.inputs:
        element = add(root, "inputData", id=f"data_{data[item.name]}", name=data[item.name])
        add(element, "description", _describe(item))
        add(element, "variable", name=data[item.name], typeRef="Any")
        _decision(
            root,
            grades[item.name],
            item.name,
            [(data[item.name], "data", "Any")],
            _grading_rules(item),
            "FIRST",
            links,
        )
    for node in system.nodes:
        sources = [(grades[name], "decision", "string") for name in node.inputs]
        _decision(
            root, grades[node.name], node.name, sources, _node_rules(system, node, tables), "UNIQUE", links
        )
    boxes = {}
    for name, (column, row) in places(system, 1.0).items():
        boxes[f"decision_{grades[name]}"] = (40 + ACROSS * (column + 1), 40 + round(DOWN * row))
        if name in data:
            boxes[f"data_{data[name]}"] = (40, 40 + round(DOWN * row))
    _diagram(root, boxes, links)
    write_xml(path, root)


def _text(label: str) -> str:
    return json.dumps(label, ensure_ascii=False)


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")  # FEEL has no exponents.


def _describe(item: Input) -> str:
    kinds = ["a number"] if item.cuts else [f"a score from 1 to {item.scale.count}"] if _rounds(item) else []
    kinds.append(f"one of {', '.join(map(_text, item.scale.labels))}")
    return f"{item.name}: {', or '.join(kinds)}" + (
        ", or null for not evaluated." if item.scale.missing else "."
    )


def _rounds(item: Input) -> bool:
    return item.scale.ordered and item.scale.numbers_are_ranks


def _grading_rules(item: Input) -> Iterator[Rule]:
    scale, labels = item.scale, [_text(label) for label in item.scale.labels]
    yield from (([label], label) for label in labels)
    if scale.missing is not None:
        yield ["null"], labels[-1]
    if cuts := item.cuts:
        # The first rule that matches wins, so each needs only its upper end.
        tests = [f"{'<=' if point in cuts.down else '<'} {_number(point)}" for point in cuts.points]
        tests.append(f"{'>' if cuts.points[-1] in cuts.down else '>='} {_number(cuts.points[-1])}")
        yield from (
            ([test], labels[code])
            for test, code in zip(tests, cuts.code(np.arange(scale.count)), strict=True)
        )
    elif _rounds(item):
        for code in range(scale.count):
            end = f"{scale.count}]" if code == scale.count - 1 else f"{code + 1.5})"
            yield [f"[{max(1, code + 0.5)}..{end}"], labels[code]


def _node_rules(system: System, node: Node, tables: Tables) -> Iterator[Rule]:
    """A rule per cell. Lists of values would be shorter, but not every engine reads them."""
    table = tables[node.table_in(tables)]
    lookup = node_lookup(system, node, {name: other.cells for name, other in tables.items()})
    for cell in table.all_cells():
        yield [_text(label) for label in table.labels(cell)], _text(table.output.labels[lookup[cell]])


def _decision(
    root: Element,
    name: str,
    title: str,
    sources: Sequence[tuple[str, str, str]],
    rules: Iterator[Rule],
    policy: str,
    links: list[tuple[str, str]],
) -> None:
    """`sources` are (name, "data" or "decision", type). Each requirement is added to `links`."""
    decision = add(root, "decision", id=f"decision_{name}", name=name)
    add(decision, "description", f"The grade of {title}.")
    add(decision, "variable", name=name, typeRef="string")
    for source, kind, _ in dict.fromkeys(sources):
        requirement = add(decision, "informationRequirement", id=f"link_{len(links)}")
        add(requirement, "requiredInput" if kind == "data" else "requiredDecision", href=f"#{kind}_{source}")
        links.append((f"{kind}_{source}", f"decision_{name}"))
    table = add(decision, "decisionTable", id=f"table_{name}", hitPolicy=policy)
    for index, (source, _, type_name) in enumerate(sources):
        column = add(table, "input", id=f"input_{index}_{name}", label=source)
        add(
            add(column, "inputExpression", id=f"expression_{index}_{name}", typeRef=type_name), "text", source
        )
    add(table, "output", id=f"output_{name}", label=name, typeRef="string")
    for number, (tests, result) in enumerate(rules):
        rule = add(table, "rule", id=f"rule_{number}_{name}")
        for index, test in enumerate(tests):
            add(add(rule, "inputEntry", id=f"test_{number}_{index}_{name}"), "text", test)
        add(add(rule, "outputEntry", id=f"result_{number}_{name}"), "text", result)


def _diagram(root: Element, boxes: dict[str, tuple[int, int]], links: list[tuple[str, str]]) -> None:
    diagram = add(add(root, "dmndi:DMNDI"), "dmndi:DMNDiagram", id="diagram")
    for name, (x, y) in boxes.items():
        shape = add(diagram, "dmndi:DMNShape", id=f"shape_{name}", dmnElementRef=name)
        add(shape, "dc:Bounds", x=str(x), y=str(y), width=str(WIDTH), height=str(HEIGHT))
    for number, (source, target) in enumerate(links):
        edge = add(diagram, "dmndi:DMNEdge", id=f"edge_{number}", dmnElementRef=f"link_{number}")
        (left, top), (right, bottom) = boxes[source], boxes[target]
        for x, y in dict.fromkeys([(left + WIDTH, top), (right - ACROSS + WIDTH, top), (right, bottom)]):
            add(edge, "di:waypoint", x=str(x), y=str(y + HEIGHT // 2))
