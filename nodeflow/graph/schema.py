"""A JSON Schema of the graph file, with which a code editor completes operators and parameters."""

from typing import Any

from ..plugin import Operator, Registry
from .document import SUBGRAPH, Graph

_WIRES = {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}


def graph_schema(registry: Registry) -> dict[str, Any]:
    schema, operators = Graph.model_json_schema(), registry.all()
    node = schema["$defs"]["Node"]
    node["properties"]["op"] = {
        "enum": [*operators, SUBGRAPH],
        "markdownEnumDescriptions": [
            *(it.operator_summary() for it in operators.values()),
            "A group.",
        ],
    }
    node["allOf"] = [
        {"if": {"properties": {"op": {"const": name}}}, "then": _of_operator(it, schema["$defs"])}
        for name, it in operators.items()
    ]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _of_operator(operator: type[Operator], definitions: dict[str, Any]) -> dict[str, Any]:
    prefix = f"{operator.operator_id()}_"
    params = operator.model_json_schema(ref_template=f"#/$defs/{prefix}{{model}}")
    definitions |= {prefix + name: it for name, it in params.pop("$defs", {}).items()}
    params.pop("required", None)  # a wire or a sweep may give the value instead
    inputs = {
        name: {**_WIRES, "description": it.type_name}
        for name, it in operator.operator_sockets().items()
    }
    return {
        "properties": {
            "params": params,
            "inputs": {"properties": inputs, "additionalProperties": False},
        }
    }
