"""Run an engine on an instance, and speak of what goes wrong in the file's own node numbers."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pcst
from pcst import engines
from windplan.errors import InputError, NoPlanError
from windplan.wording import listing

_ROUNDING_OPTIONS = {"as_published": ("rn", "ra"), "relaxation": ("rn", "ra"), "alpha_rule": ("ra",)}


def chosen_engine(name: str | None) -> str:
    """Return the engine asked for, or the default."""
    if name is not None and name not in engines.ENGINES:
        raise InputError(f'there is no engine "{name}". Choose from: {", ".join(engines.ENGINES)}.')
    return name or engines.DEFAULT_ENGINE


def given(**options: Any) -> dict[str, Any]:
    """Return the options that were set, so that pcst's own defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


def options_for(engine: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return `options` without the rounding options that `engine` does not take."""
    return {name: value for name, value in options.items() if engine in _ROUNDING_OPTIONS.get(name, (engine,))}


@contextmanager
def explained(name: object) -> Iterator[None]:
    """Turn what pcst refuses into windplan's errors."""
    try:
        yield
    except pcst.InfeasibleError as error:
        nodes = [node + 1 for node in error.nodes]
        raise NoPlanError(
            f"{name}: no path joins required node{'s' * (len(nodes) > 1)} {listing(nodes, 10)} to the rest of the "
            'tree. Add edges, or replace "T node" by "TP node penalty".'
        ) from None
    except ValueError as error:
        raise InputError(str(error)) from None


def checked_solution(instance: pcst.Instance, name: object, engine: str, options: Mapping[str, Any]) -> pcst.Solution:
    """Return the engine's tree, once it has passed the check that shares no code with the engines."""
    with explained(name):
        solution = pcst.solve(instance, engine, **options)
    pcst.check_tree(instance, solution)
    return solution
