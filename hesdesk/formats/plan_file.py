"""The file of a pilot's plan. docs/pilots.md describes it."""

import datetime
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec

from hesdesk.data.layout import Layout
from hesdesk.data.outcome import OutcomeChoice
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import read_bytes, write_bytes
from hesdesk.formats.schema import check_version, checked, parse_json, readable_json
from hesdesk.formats.system_file import system_from_json, system_to_json, tables_from_json, tables_to_json
from hesdesk.pilot.plan import Earlier, Forecast, Plan, Target

FORMAT, VERSION = "hesdesk-pilot", 1


class _Rest(msgspec.Struct):
    """The fields beside those of the `Forecast` and the outcome's `OutcomeChoice`."""

    created: datetime.date
    salt: str
    share: float
    worth: float
    outcome: str
    binary: bool
    lower_is_better: bool
    system: dict[str, Any]
    new_tables: dict[str, Any]
    layout: Layout
    earlier: Earlier
    costs: tuple[float, ...] = ()
    cluster: str | None = None
    decision: str | None = None


def plan_to_json(plan: Plan) -> dict[str, Any]:
    target, earlier = plan.target, asdict(plan.earlier)
    if clusters := earlier.pop("clusters"):
        earlier["clusters"] = list(clusters)
    return {
        "format": FORMAT,
        "version": VERSION,
        "created": plan.created,
        "salt": plan.salt,
        "share": plan.share,
        "worth": target.worth,
        **asdict(plan.forecast),
        "outcome": target.outcome,
        "binary": target.binary,
        **asdict(target.choice),
        "missing": list(target.choice.missing),
        "costs": list(target.costs),
        "cluster": plan.cluster,
        "decision": plan.decision,
        "layout": json.loads(json.dumps(asdict(plan.layout))),
        "system": system_to_json(plan.system),
        "new_tables": tables_to_json(plan.new),
        "earlier": earlier,
    }


def plan_from_json(content: Any) -> Plan:
    check_version(content, FORMAT, VERSION, "the plan of a pilot")
    rest, forecast = checked(content, _Rest), checked(content, Forecast)
    if rest.earlier.last_date:
        checked(rest.earlier.last_date, datetime.date, "earlier.last_date")
    system = system_from_json(rest.system)
    return Plan(
        system,
        tables_from_json(rest.new_tables, system),
        rest.layout,
        Target(rest.outcome, checked(content, OutcomeChoice), rest.binary, rest.worth, rest.costs),
        rest.share,
        rest.salt,
        rest.created.isoformat(),
        forecast,
        rest.earlier,
        rest.cluster,
        rest.decision,
    )


def read_plan(path: Path) -> Plan:
    content = read_bytes(path)
    try:
        return plan_from_json(parse_json(content))
    except HesDeskError as error:
        raise HesDeskError(f"{path.name} cannot be read: {error}") from None


def write_plan(path: Path, plan: Plan) -> None:
    """Write a plan, but never over another, whose arms could then not be worked out again."""
    try:
        other = read_plan(path).salt != plan.salt
    except HesDeskError:
        other = False
    if other:
        raise HesDeskError(
            f"{path.name} is the plan of another pilot, which cannot be reviewed without it. Choose another name."
        )
    write_bytes(path, (readable_json(plan_to_json(plan)) + "\n").encode())
