"""The catalogue in OpenAPI: a path for each entry, in the place of /v1/compute/{entry}."""

from math import inf
from typing import Any

from bridge.app.catalogue.entries import INPUTS, Option, entries
from bridge.app.catalogue.kinds import KINDS
from bridge.app.service.settings import Settings

_TYPES = {"flag": "boolean", "number": "number", "integer": "integer"}
_TYPES |= dict.fromkeys(("seed", "mode"), "integer")
_RESULT = {
    "description": 'JSON: its kind, "table" or "models", and the dimensions of its variables.',
    "schema": {"type": "string"},
}


def with_entries(document: dict[str, Any], settings: Settings) -> dict[str, Any]:
    paths = dict(document["paths"])
    general = paths.pop("/v1/compute/{entry}")["post"]
    shared = [parameter for parameter in general["parameters"] if parameter["in"] == "query"]
    result = general["responses"]["200"]
    result = result | {"headers": result["headers"] | {"MPM-Bridge-Result": _RESULT}}
    for name, entry in entries().items():
        own = [_parameter(option, entry.input, settings) for option in entry.options.values()]
        body = {"required": entry.input != "table", "description": INPUTS[entry.input]}
        operation = {
            "operationId": f"compute_{name}",
            "tags": [entry.family],
            "summary": entry.doc.title,
            "description": f"{entry.doc.details}\n\n{entry.doc.returns}".strip(),
            "responses": general["responses"] | {"200": result},
            "parameters": own + [each for each in shared if each["name"] not in entry.options],
            "requestBody": general["requestBody"] | body,
        }
        paths[f"/v1/compute/{name}"] = {"post": general | operation}
    return document | {"paths": paths}


def _parameter(option: Option, taken: str, settings: Settings) -> dict[str, Any]:
    schema: dict[str, Any] = {"type": _TYPES.get(option.kind, "string")}
    text = option.help
    if option.kind == "choice":
        schema["enum"] = list(map(str, option.choices))
    elif schema["type"] == "string":
        text += f" ({KINDS[option.kind]})"
    if isinstance(option.default, str | int | float) and option.default not in (inf, -inf):
        schema["default"] = str(option.default) if schema["type"] == "string" else option.default
    if option.limit:
        schema["maximum"] = getattr(settings, option.limit)
    required = option.required and taken != "table"
    described = {"name": option.name, "in": "query", "description": text, "schema": schema}
    return described | {"required": required}
