"""Solutions as JSON."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import orjson

from fcnf.columns import Arcs
from fcnf.errors import InputError
from fcnf.formats.encoding import utf8_blocks
from fcnf.formats.files import read_bytes, replacing
from fcnf.formats.source import Source
from fcnf.plans.case_tables import case_tables
from fcnf.plans.given_cases import GivenCases
from fcnf.plans.given_choices import AT_NODES, ON_ARCS, GivenChoices
from fcnf.plans.given_flow import TRAITS, GivenFlow
from fcnf.plans.plan import Plan
from fcnf_core import Floats

FORMAT = "fcnf-solution"
VERSIONS = (1, 2, 3)
"""A file has the first version that can hold its model."""

_ENDS = ("from", "to")
_FLOW_KEY = b',"flow":['
_BYTES_AT_ONCE = 2**20


def json_of(solution: Plan, further: Mapping[str, object] = MappingProxyType({})) -> bytes:
    """`flow` comes last, where the reader can find it without making an object of each number."""
    fields: dict[str, object] = {"format": FORMAT, "version": solution.model.version}
    for name in ("status", "objective", "lower_bound", "gap", "method", "seconds", "costs", "counters"):
        fields[name] = getattr(solution, name)
    fields |= {"stopped_by": solution.stopped_by, "statistics": solution.statistics, **further}
    if solution.limits:
        fields["limits"] = solution.limits
    if solution.flow is None:
        fields |= {"explanation": solution.explanation} | _proof(solution)
    elif solution.variables is not None:
        fields["variables"] = solution.variables
    elif solution.model.named or solution.choices is not None:
        from fcnf.formats.tables.sheets import sheets_of

        for name, sheet in zip(("arcs", "nodes"), sheets_of(solution), strict=True):
            fields[name] = _fragment(sheet)
    if solution.flows is not None:
        tables = case_tables(solution)
        fields["flows"] = _fragment(
            {title: cells for title, cells in tables.get("flows", {}).items() if title not in _ENDS}
        )
        fields["unmet"] = _fragment(tables.get("unmet", {}))
    return _dumps(fields | {"flow": solution.flow}, orjson.OPT_APPEND_NEWLINE)


def write_solution(solution: Plan, path: Path) -> None:
    with replacing(path) as file:
        file.write(json_of(solution))


def _proof(solution: Plan) -> dict[str, object]:
    """Arcs are given by their positions in `flow`."""
    if (blame := solution.blame) is not None:
        limits = list(dict.fromkeys(solution.model.limits.name))
        moves = {
            key: [vars(each) | {"limit": limits[each.limit]} for each in getattr(blame, key)]
            for key in ("alone", "together")
        }
        return {"blame": moves | {"rules": blame.kinds}}
    if (bottleneck := solution.bottleneck) is None:
        return {} if solution.cycle is None else {"cycle": solution.cycle}
    names = solution.model.nodes.name
    named = {key: [str(names[node]) for node in getattr(bottleneck, key).tolist()] for key in ("nodes", "full_nodes")}
    facts = {key: value for key, value in vars(bottleneck).items() if key not in ("product", "period", "rivals")}
    return {"bottleneck": facts | named | bottleneck.case_names(solution.model)}


def _fragment(sheet: Mapping[str, Sequence[object]]) -> orjson.Fragment:
    """Writes the rows in one call if it can, since each call takes a buffer of its own."""
    rows = [dict(zip(sheet, row, strict=True)) for row in zip(*sheet.values(), strict=True)]
    try:
        return orjson.Fragment(_dumps(rows))
    except TypeError:
        return orjson.Fragment(b"[" + b",".join(map(_row, rows)) + b"]")


def _row(row: dict[str, object]) -> bytes:
    try:
        return _dumps(row)
    except TypeError:  # one of the user's own values is of a kind that JSON cannot hold
        return _dumps({key: v if isinstance(v, float | bool | None) else str(v) for key, v in row.items()})


def _dumps(value: object, option: int = 0) -> bytes:
    return orjson.dumps(value, default=str, option=orjson.OPT_SERIALIZE_NUMPY | option)


def read_flow(source: Source) -> GivenFlow:
    """Reads our own solutions, any object with a list `flow` or `flows`, or a bare list."""
    path = source.path
    try:
        fields = _fields(path)
    except orjson.JSONDecodeError as error:
        raise InputError(f"{path}: is not JSON ({error})") from None
    if fields.get("format") == FORMAT and fields.get("version") not in VERSIONS:
        newest = f"this fcnf reads versions up to {VERSIONS[-1]}"
        raise InputError(f"{path}: its version is {fields.get('version')!r}, and {newest}")
    if fields.get("flow") is None and not fields.get("variables") and not fields.get("flows"):
        raise InputError(
            f"{path}: holds no flow" + (f": its status is {fields['status']}" if "status" in fields else "")
        )
    try:
        return _given_flow(str(path), fields)
    except (TypeError, ValueError, LookupError, AttributeError):
        raise InputError(
            f"{path}: 'flow' must be a list of numbers, and 'arcs', 'flows' or 'variables' as fcnf writes them"
        ) from None


def _fields(path: Path) -> dict[str, Any]:
    content = read_bytes(path, utf8_blocks)
    start = content.rfind(_FLOW_KEY) + len(_FLOW_KEY)
    if content.startswith(_dumps({"format": FORMAT})[:-1]) and start >= len(_FLOW_KEY) and content.endswith(b"]}\n"):
        try:
            flow = _numbers(content, start, len(content) - len(b"]}\n"))
            return dict(orjson.loads(content[:start] + b"]}")) | {"flow": flow}
        except (ValueError, TypeError):
            pass  # not as we wrote it after all, so the general reader has the last word
    document = orjson.loads(content)
    return document if isinstance(document, dict) else {"flow": document}


def _numbers(content: bytes, start: int, end: int) -> Floats:
    parts = [np.zeros(0)]
    while start < end:
        stop = cut if (cut := content.find(b",", start + _BYTES_AT_ONCE, end)) >= 0 else end
        parts.append(_floats(orjson.loads(b"[" + content[start:stop] + b"]")))
        start = stop + 1
    return np.concatenate(parts)


def _floats(values: Iterable[object]) -> Floats:
    numbers = np.asarray(values)
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf":
        raise TypeError
    return numbers.astype(np.float64, copy=False)


def _given_flow(source: str, fields: dict[str, Any]) -> GivenFlow:
    amounts = _floats([] if fields.get("flow") is None else fields["flow"])
    objective = None if fields.get("objective") is None else float(fields["objective"])
    variables = {name: float(value) for name, value in fields["variables"].items()} if "variables" in fields else None
    if fields.get("format") != FORMAT or "arcs" not in fields:
        return GivenFlow(source, amounts, objective=objective, variables=variables, cases=_cases(fields, None))
    arcs = fields["arcs"]
    if len(arcs) != len(amounts):
        raise ValueError
    blanks = {trait: Arcs.specs()[trait].blank for trait in TRAITS}
    traits = {trait: _floats([blanks[trait] if a[trait] is None else a[trait] for a in arcs]) for trait in TRAITS}
    choices = GivenChoices.of(_columns(arcs, ON_ARCS), _columns(fields.get("nodes", []), AT_NODES))
    ends = [(str(arc["from"]), str(arc["to"])) for arc in arcs]
    return GivenFlow(source, amounts, ends, traits, objective, choices=choices, cases=_cases(fields, ends))


def _cases(fields: dict[str, Any], ends: list[tuple[str, str]] | None) -> GivenCases | None:
    rows = fields.get("flows")
    if not isinstance(rows, list) or not all(isinstance(row, dict) and "flow" in row for row in rows):
        return None
    flows = {title: [row.get(title) for row in rows] for title in ("product", "period", "flow")}
    flows |= _columns(rows, ["arc", *_ENDS])
    if ends is not None:
        flows |= {title: [ends[row["arc"]][side] for row in rows] for side, title in enumerate(_ENDS)}
    return GivenCases.of(flows, _columns(fields.get("unmet", []), ["node", "product", "period", "unmet"]))


def _columns(rows: list[dict[str, Any]], titles: Iterable[str]) -> dict[str, list[Any]]:
    return {title: [row.get(title) for row in rows] for title in titles if rows and title in rows[0]}
