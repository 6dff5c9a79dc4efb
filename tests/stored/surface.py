"""The public surface as plain values. Run as a program in a release, this prints what `released/` keeps of it."""

import dataclasses
import inspect
import json

import typer.main

import pcst
import windplan
from windplan.cli import app
from windplan.project.schema import schema_text


def parameters(function):
    """Return each parameter's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # An exception that takes any arguments.
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
        if not each.name.startswith("_")
    ]


def python_names():
    """Return the parameters of each public function, class and method, and None for each attribute."""
    names = {}
    for package in (windplan, pcst):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            names[path] = parameters(thing)
            if not inspect.isclass(thing) or issubclass(thing, Exception):
                continue
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            for member in sorted({*dir(thing), *fields} - {*dir(tuple)}):
                if not member.startswith("_"):
                    value = getattr(thing, member, None)
                    names[f"{path}.{member}"] = parameters(value) if inspect.isroutine(value) else None
    return names


def flags():
    commands = typer.main.get_command(app).commands
    return [f"{name} {flag}" for name, command in commands.items() for each in command.params for flag in each.opts]


def keys():
    schema = json.loads(schema_text())

    def below(part):
        if "$ref" in part:
            part = schema["$defs"][part["$ref"].rpartition("/")[2]]
        for key, inner in part.get("properties", {}).items():
            yield key
            yield from (f"{key}.{name}" for name in below(inner))
        for inner in (*part.get("anyOf", ()), *part.get("oneOf", ()), *filter(None, [part.get("items")])):
            yield from below(inner)

    return sorted(set(below(schema)))


if __name__ == "__main__":
    lines = [f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in python_names().items()]
    python = "{\n" + ",\n".join(lines) + "\n}"
    print(f'{{"python": {python},\n"flags": {json.dumps(flags())},\n"keys": {json.dumps(keys())}}}')
