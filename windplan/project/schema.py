"""The project file's JSON Schema. `python -m windplan.project.schema > docs/project.schema.json` publishes it."""

from __future__ import annotations

import json

from windplan.project.settings import Settings


def schema_text() -> str:
    """Return the schema as JSON."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Settings.model_json_schema()}
    # pydantic leaves its own names for the limits of a number that has a validator before them.
    text = json.dumps(schema, indent=1, ensure_ascii=False)
    for own, standard in {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum"}.items():
        text = text.replace(f'"{own}":', f'"{standard}":')
    return text + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
