"""Tables as CSV: one row per cell, or a grid for people. Both read back."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_csv
from hesdesk.formats.sheets.reading import ReadOptions, clean, read_rows, worksheets
from hesdesk.formats.sheets.text_rows import Row
from hesdesk.tables.scale import name_key
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Table, Tables, require_code
from hesdesk.wording import listing, plural


def long_rows(table: Table) -> Iterator[list[str]]:
    yield [*_axis_names(table), "output"]
    for cell in table.all_cells():
        yield [*table.labels(cell), table.value_label(cell)]


def grid_rows(table: Table) -> Iterator[list[str]]:
    """The second input runs across, the first down, and each slice of the others is a block of rows."""
    leading, across = _grid_axes(table)
    names, columns = _axis_names(table), table.inputs[across]
    yield [names[axis] for axis in leading] + [
        f"{names[across]}={columns.labels[code]}" for code in columns.reading_order
    ]
    for cells in grid_cells(table):
        yield [table.labels(cells[0])[axis] for axis in leading] + [table.value_label(cell) for cell in cells]


def grid_cells(table: Table) -> Iterator[list[Cell]]:
    leading, across = _grid_axes(table)
    for codes in itertools.product(*(table.inputs[axis].reading_order for axis in leading)):
        fixed = dict(zip(leading, codes, strict=True))
        yield [_cell({**fixed, across: code}) for code in table.inputs[across].reading_order]


def file_name(table: str) -> str:
    """Names are the user's, so anything that a file system reads specially is escaped."""
    return (
        "".join(c if c.isalnum() or c in " _-()" else quote(c, safe="").replace(".", "%2E") for c in table)
        + ".csv"
    )


def write_tables(folder: Path, system: System, tables: Tables, grid: bool = False) -> None:
    for name, table in tables.items():
        write_csv(folder / file_name(name), grid_rows(table) if grid else long_rows(table))
    # A node's file from an earlier export would be read back as part of this one.
    for path in _table_files(folder):
        owner = table_named_by(path, system)
        if owner and not (owner in tables and path.samefile(folder / file_name(owner))):
            try:
                path.replace(path.with_name(path.name + ".old"))
            except OSError as error:
                raise HesDeskError(f"Cannot set {path} aside: {error.strerror}. Delete it.") from None


def table_named_by(path: Path, system: System) -> str | None:
    return _table_named(unquote(path.stem), system)


def _table_named(stem: str, system: System) -> str | None:
    names = [*system.tables, *system.nodes_by_name]
    if stem in names:
        return stem
    return next((name for name in names if name_key(name) == name_key(stem)), None)


def read_tables(folder: Path, system: System) -> tuple[Tables, list[str]]:
    """The baseline with the folder's tables in place, and the names of files that name no table."""
    if not folder.is_dir():
        raise HesDeskError(f"{folder} is not a folder. Give the folder that holds the table files.")
    found: dict[str, Path] = {}
    ignored = []
    for path in _table_files(folder):
        if (name := table_named_by(path, system)) is None:
            ignored.append(path.name)
        elif found.setdefault(name, path) != path:
            raise HesDeskError(
                f"{found[name].name} and {path.name} both hold {name}. Remove one from {folder}."
            )
    if not found:
        raise HesDeskError(f"{folder} has no table file. Expected {listing(map(file_name, system.tables))}.")
    return {
        **system.tables,
        **{name: read_table(path, system, name) for name, path in found.items()},
    }, ignored


def _table_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".csv")


def read_table_files(paths: Sequence[Path], system: System, preferred: str | None = None) -> Tables:
    """The tables in some files, of which a workbook may hold several, on worksheets named after them."""
    tables: dict[str, Table] = {}
    for path in paths:
        titles = {title: name for title in worksheets(path) if (name := _table_named(title, system))}
        found = [(name, read_table(path, system, name, title)) for title, name in titles.items()]
        for name, table in found or [_read_unnamed(path, system, preferred)]:
            if tables.setdefault(name, table) is not table:
                raise HesDeskError(
                    f"{path.name} and another file both hold {name}. Name each after its table or node."
                )
    return tables


def _read_unnamed(path: Path, system: System, preferred: str | None) -> tuple[str, Table]:
    """As the table that the file is named after, or else the first that it fits."""
    if name := table_named_by(path, system):
        return name, read_table(path, system, name)
    errors = []
    for name in dict.fromkeys(filter(None, [preferred, *system.tables])):
        try:
            return name, read_table(path, system, name)
        except HesDeskError as error:
            errors.append(error)
    raise next((error for error in errors if not isinstance(error, _ShapeError)), errors[0])


class _ShapeError(HesDeskError):
    """The file is not laid out for this table."""


def read_table(path: Path, system: System, name: str, worksheet: str | None = None) -> Table:
    return table_from_rows(read_rows(path, ReadOptions(worksheet=worksheet))[0], path.name, system, name)


def table_from_rows(rows: Iterator[Row], source: str, system: System, name: str) -> Table:
    """Every graded cell is needed. Cells with a missing input are all given, or all keep the baseline."""
    template = system.baseline(name)
    users = [node.inputs for node in system.nodes if name in (node.name, node.table)]
    values: dict[Cell, tuple[int, int]] = {}
    for line, column, cell, text in _entries(rows, source, template, users):
        code = _code(template, None, text, source, line, column)
        if code == template.output.count and template.is_graded(cell):
            raise HesDeskError(
                f"{source}, row {line}, column {column!r}: cell {template.label(cell)} has only "
                f"graded inputs, so it needs a grade, not {text}."
            )
        if values.setdefault(cell, (code, line))[0] != code:
            raise HesDeskError(
                f"{source}, row {line}: cell {template.label(cell)} has another value in row "
                f"{values[cell][1]}. Delete one of the two."
            )
    only_graded = all(map(template.is_graded, values))
    absent = [
        c for c in template.all_cells() if c not in values and (template.is_graded(c) or not only_graded)
    ]
    if absent:
        raise HesDeskError(
            f"{source} lacks {plural(len(absent), 'cell')}: {listing(map(template.label, absent), 5)}. "
            "Add a row for each."
        )
    return template.with_values({cell: code for cell, (code, _) in values.items()})


def _entries(
    given: Iterator[Row], source: str, table: Table, users: list[tuple[str, ...]]
) -> Iterator[tuple[int, str, Cell, str]]:
    """Row number, column name, cell and text of each output in the file."""
    rows: Iterator[Row] = ((line, _trimmed(row)) for line, row in given)
    header, leading, across, rows = _find_header(rows, source, table, users)
    for line, row in rows:
        if len(row) > len(header):
            raise HesDeskError(f"{source}, row {line}: it has more values than the header. Delete the extra.")
        row += [""] * (len(header) - len(row))
        fixed = {axis: _code(table, axis, row[at], source, line, header[at]) for at, axis in leading.items()}
        for at, title in enumerate(header):
            if at not in leading and (title or row[at]):
                own = (
                    {}
                    if across is None
                    else {across: _code(table, across, _heading(title), source, line, title)}
                )
                yield line, title, _cell(fixed | own), row[at]


def _find_header(
    rows: Iterator[Row], source: str, table: Table, users: list[tuple[str, ...]]
) -> tuple[list[str], dict[int, int], int | None, Iterator[Row]]:
    """The header, the axis of each leading column, the axis that runs across a grid, and the rows below."""
    arity = len(table.inputs)
    for line, header in itertools.islice(rows, 20):
        named = [at for at, title in enumerate(header) if title]
        axes = next(
            (found for names in (_axis_names(table), *users) if (found := _named_axes(header, names))), {}
        )
        if len(axes) == arity and len(named) == arity + 1:
            return header, axes, None, rows
        if len(axes) == arity and "output" in map(name_key, header):
            # Further columns, such as remarks, are not the table's.
            kept = [*axes, [*map(name_key, header)].index("output")]
            narrowed = ((line, [row[at] if at < len(row) else "" for at in kept]) for line, row in rows)
            return [header[at] for at in kept], dict(enumerate(axes.values())), None, narrowed
        leading, across = _grid_axes(table)
        if len(axes) == arity - 1:
            across = next(axis for axis in range(arity) if axis not in axes.values())
        else:
            axes = dict(enumerate(leading))
        headings = [_heading(title) for at, title in enumerate(header) if at not in axes]
        if len(headings) > 1 and all(table.inputs[across].code(text) is not None for text in headings):
            if all(table.output.code(title) is not None for title in header):
                raise _ShapeError(f"{source}, row {line}: the header is missing. Add {_long_header(table)}.")
            return header, axes, across, rows
        if len(header) == len(named) == arity + 1 and table.output.code(header[-1]) is None:
            return header, {at: at for at in range(arity)}, None, rows
    raise _ShapeError(
        f"{source} has no header for a table of {plural(arity, 'input')}. Start it with "
        f"{_long_header(table)} and give one row per cell."
    )


def _named_axes(header: list[str], names: Sequence[str]) -> dict[int, int]:
    keys = [name_key(name) for name in names]
    return {at: keys.index(name_key(title)) for at, title in enumerate(header) if name_key(title) in keys}


def _code(table: Table, axis: int | None, text: str, source: str, line: int, column: str) -> int:
    try:
        return require_code(table.output if axis is None else table.inputs[axis], text)
    except HesDeskError as error:
        raise HesDeskError(f"{source}, row {line}, column {column!r}: {error}") from None


def _trimmed(row: list[str]) -> list[str]:
    texts = [clean(text) for text in row]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _heading(title: str) -> str:
    name, _, label = title.partition("=")
    return label if name_key(name).startswith("input") and label else title


def _axis_names(table: Table) -> list[str]:
    return [f"input{axis + 1}" for axis in range(len(table.inputs))]


def _long_header(table: Table) -> str:
    return ",".join(next(long_rows(table)))


def _grid_axes(table: Table) -> tuple[list[int], int]:
    arity = len(table.inputs)
    return ([*range(2, arity), 0], 1) if arity > 1 else ([], 0)


def _cell(codes: dict[int, int]) -> Cell:
    return tuple(codes[axis] for axis in range(len(codes)))
