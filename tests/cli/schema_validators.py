"""The JSON schemas of the project, made strict."""

import json

import jsonschema
from harness import ROOT


def closed(schema):
    """A field that the schema does not describe is to fail here, though readers must allow new ones."""
    if isinstance(schema, dict):
        for part in schema.values():
            closed(part)
        if "required" in schema:
            schema["additionalProperties"] = False
    return schema


def validator(name):
    return jsonschema.Draft7Validator(closed(json.loads((ROOT / f"schemas/{name}.schema.json").read_text())))
