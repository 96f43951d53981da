"""The system file: scales, inputs, nodes and baseline tables as JSON."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hesdesk.errors import HesDeskError
from hesdesk.formats.dexi.importing import DexiImport
from hesdesk.formats.dexi.model import DexiModel
from hesdesk.formats.fields import Field, readable_json
from hesdesk.formats.files import MEGABYTE, read_bytes, write_bytes
from hesdesk.formats.sheets.text_rows import EncodingError, decode
from hesdesk.paths import resource
from hesdesk.tables.cuts import Cuts
from hesdesk.tables.scale import Scale
from hesdesk.tables.system import Fallback, Input, Node, System
from hesdesk.tables.table import Table, check_size
from hesdesk.wording import listing

FORMAT = "hesdesk-system"
VERSION = 1
MOST_BYTES = 50 * MEGABYTE


@cache
def hes70() -> System:
    return read_system(resource("hes70.json"))


def read_system(path: Path) -> System:
    try:
        text = decode(read_bytes(path, MOST_BYTES), path.name)
    except EncodingError:
        raise HesDeskError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None
    try:
        return system_from_json(Field.parse(text))
    except HesDeskError as error:
        raise HesDeskError(f"{path.name}: {error}") from None


def is_dexi(path: Path) -> bool:
    return path.suffix.lower() == ".dxi"


def read_any_system(path: Path, root: str | None = None, intervals: str | None = None) -> System:
    """A system file, or a DEXi model with the choices that it may need."""
    return DexiImport(DexiModel(path), root).system(intervals) if is_dexi(path) else read_system(path)


def write_system(path: Path, system: System) -> None:
    write_bytes(path, (readable_json(system_to_json(system)) + "\n").encode())


def system_from_json(root: Field) -> System:
    if root["format"].value != FORMAT:
        raise HesDeskError(f'this is not a system file. One starts with "format": "{FORMAT}".')
    if root["version"].of(int) > VERSION:
        raise HesDeskError("a newer HES Desk wrote this system. Update HES Desk to open it.")
    root.only("format", "version", "name", "description", "overrides", "key_columns", *_PARTS)
    scales = {name: _scale(field) for name, field in root["scales"].items()}

    def scale(field: Field) -> Scale:
        if field.of(str) not in scales:
            raise field.error(f"names the scale {field.value!r}, which is not under scales")
        return scales[field.value]

    tables = {
        name: table_from_json(field["cells"], tuple(map(scale, field["inputs"])), scale(field["output"]))
        for name, field in root["tables"].items()
    }
    return System(
        name=root["name"].of(str),
        inputs=tuple(_input(field, scale(field["scale"])) for field in root["inputs"]),
        nodes=_final_last(list(map(_node, root["nodes"])), root["final"]),
        tables=tables,
        overrides=root["overrides"].all_of(str),
        key_columns=root["key_columns"].all_of(str),
        description=root["description"].or_else(""),
        covariates=root["covariates"].all_of(str),
        exempt=frozenset(root["exempt"].all_of(str)),
    )


_PARTS = ("covariates", "exempt", "final", "scales", "inputs", "nodes", "tables")


def _final_last(nodes: list[Node], final: Field) -> tuple[Node, ...]:
    read = {name for node in nodes for name in node.inputs}
    ends = [node.name for node in nodes if node.name not in read]
    if (final and final.of(str) not in ends) or (not final and len(ends) > 1):
        raise final.error(f"must name the final score, a node that no other reads: {listing(ends)}")
    return tuple(sorted(nodes, key=lambda node: node.name == final.value))


def _scale(field: Field) -> Scale:
    field.only("grades", "missing", "ordered", "listed_best_first")
    grades, best_first = field["grades"].all_of(str), field["listed_best_first"].or_else(False)
    return Scale(grades, field["missing"].optional(str), field["ordered"].or_else(True), best_first)


def _input(field: Field, scale: Scale) -> Input:
    field.only("name", "scale", "aliases", "cuts")
    cuts = None
    if given := field["cuts"].only("points", "lower_is_better", "down"):
        cuts = Cuts(
            given["points"].all_of(float),
            given["lower_is_better"].or_else(False),
            given["down"].all_of(float),
        )
    return Input(field["name"].of(str), scale, field["aliases"].all_of(str), cuts)


def _node(field: Field) -> Node:
    field.only("name", "inputs", "table", "aliases", "fallback")
    fallback = None
    if given := field["fallback"].only("missing", "inputs", "table"):
        fallback = Fallback(
            given["missing"].of(str), given["inputs"].all_of(str), given["table"].optional(str)
        )
    name = field["name"].of(str)
    inputs, aliases = field["inputs"].all_of(str), field["aliases"].all_of(str)
    return Node(name, inputs, field["table"].or_else(name), aliases, fallback)


def table_from_json(field: Field, inputs: tuple[Scale, ...], output: Scale) -> Table:
    check_size(inputs)

    def codes(part: Field, axis: int) -> Any:
        if axis == len(inputs):
            if (code := output.code(part.of(str))) is None:
                raise part.error(f"is {part.value!r}. Use {output.choices()}")
            return code
        items = list(part)
        if len(items) != inputs[axis].size:
            raise part.error(f"must have {inputs[axis].size} entries, not {len(items)}")
        return [codes(item, axis + 1) for item in items]

    return Table(inputs, output, np.array(codes(field, 0)))


def table_to_json(table: Table) -> list[Any]:
    return np.array(table.output.labels, dtype=object)[table.cells].tolist()


def system_to_json(system: System) -> dict[str, Any]:
    used = [item.scale for item in system.inputs]
    used += [scale for table in system.tables.values() for scale in (*table.inputs, table.output)]
    names = {scale: f"scale_{index + 1}" for index, scale in enumerate(dict.fromkeys(used))}
    return _without_empty(
        format=FORMAT,
        version=VERSION,
        name=system.name,
        description=system.description or None,
        overrides=system.overrides,
        key_columns=system.key_columns,
        covariates=system.covariates,
        exempt=tuple(sorted(system.exempt)),
        final=system.final.name,
        scales={
            name: _without_empty(
                grades=scale.grades,
                missing=scale.missing,
                ordered=scale.ordered and None,
                listed_best_first=scale.listed_best_first or None,
            )
            for scale, name in names.items()
        },
        inputs=[
            _without_empty(
                name=item.name,
                scale=names[item.scale],
                aliases=item.aliases,
                cuts=item.cuts and _without_empty(**vars(item.cuts)),
            )
            for item in system.inputs
        ],
        nodes=[
            _without_empty(
                name=node.name,
                inputs=node.inputs,
                table=node.table,
                aliases=node.aliases,
                fallback=node.fallback and _without_empty(**vars(node.fallback)),
            )
            for node in system.nodes
        ],
        tables={
            name: {
                "inputs": [names[scale] for scale in table.inputs],
                "output": names[table.output],
                "cells": table_to_json(table),
            }
            for name, table in system.tables.items()
        },
    )


def _without_empty(**fields: Any) -> dict[str, Any]:
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in fields.items()
        if value is not None and value != ()
    }
