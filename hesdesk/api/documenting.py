"""Give the API's functions their full signatures and parameter lists, from the settings' declarations."""

import inspect
import textwrap
import typing
from collections.abc import Callable
from typing import Any, TypeVar

from hesdesk.settings import settings_of
from hesdesk.workflows.fitting import MODEL_SETTINGS, ModelRequest
from hesdesk.workflows.preparing import LEARNING_SETTINGS, LearnRequest

F = TypeVar("F", bound=Callable[..., Any])
HELP = {
    **{
        found.name: found.help
        for found in settings_of(*MODEL_SETTINGS, ModelRequest, *LEARNING_SETTINGS, LearnRequest)
    },
    "data": "A frame with a row per case.",
    "effects": "A frame of benefit and risk, laid out as `Study.effects` is.",
    "study": "What `fit`, `from_effects` or `Project.study` gave.",
    "result": "A `Project`, a `Study` or a `Learned`.",
    "path": "The file, or for CSV tables the folder.",
    "system": "The path of a system file, or of a DMN or DEXi model. The default is HES/70.",
    "root": "The final result of a DMN or DEXi model that has several.",
    "tables": "The present tables: a folder, a workbook, or frames by name as in `Learned.tables`.",
    "columns": "Each input's column, where the names do not match.",
    "ids": "The id column, or several to join.",
    "covariates": "Columns that only the outcome model sees.",
    "missing": "A code for missing, or a list of them.",
    "reverse": "Columns whose 1 is the best grade.",
    "recode": "By column, values to read as others. None marks a value as missing.",
    "epsilons": "The points of the curve. The default is 21 from 0 to 0.2.",
    "scope": "What may change: top, shared, each, or one node's name. None takes the project's own scope.",
    "seed": "The seed of all that is random. In learning, None takes the project's own seed.",
    "better": "By outcome, whether higher or lower is better. The default is as for the main outcome.",
    "robust_effects": "Frames of benefit and risk by name, whose risk is bounded too.",
    "encoding": "A text file's encoding, such as cp1252. It is detected if left out.",
    "worksheet": "The worksheet of a workbook.",
    "delimiter": "The character between a text file's columns. It is detected if left out.",
    "decimal": "The decimal mark, a point or a comma. It is detected if left out.",
    "header_row": "The row that holds the column names. It is detected if left out.",
    "grid": "Write CSV tables as grids, and not with a row per cell.",
    "force": "Export even tables that break a constraint.",
    "excel": "Start each CSV file with a byte-order mark, for Excel.",
    "name_cases": "In a report, print the ids of the cases most at risk.",
    "plan": "The file of a pilot's plan.",
    "worth": "The smallest gain worth having, over all cases and in the outcome's units.",
    "share": "The share of new cases that gets the new tables.",
    "skip_earlier": "Leave out the cases from before the plan, which are otherwise an error.",
    "adopt": "Then make those tables, or the pilot's new ones, the baseline. The earlier ones are kept as a version.",
    "engine": "Whom a .dmn file is for: standard or camunda7.",
}


def documented(function: F) -> F:
    """Spell out the keywords behind `**options`, and list every parameter in the docstring."""
    signature = inspect.signature(function)
    named = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
    rest = [item for item in signature.parameters.values() if item.kind == item.VAR_KEYWORD]
    for item in rest:
        for name, hint in typing.get_args(item.annotation)[0].__annotations__.items():
            named.append(inspect.Parameter(name, item.KEYWORD_ONLY, default=None, annotation=hint))
    lines = (f"{item.name}\n{textwrap.indent(textwrap.fill(HELP[item.name], 90), '    ')}" for item in named)
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Parameters", "-" * 10, *lines])
    function.__signature__ = signature.replace(parameters=[*named, *rest])  # type: ignore[attr-defined]
    return function
