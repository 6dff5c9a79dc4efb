"""The files that `windplan solve` writes on request."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pcst
from windplan.errors import InputError
from windplan.instances.files import Writer, check_outputs, check_suffix, text_writer, write_files
from windplan.instances.report import graph_json
from windplan.instances.solving import explained
from windplan.spreadsheet import csv_text

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_SWEEP_OPTIONS = ("time_limit", "threads", "as_published", "relaxation")


@dataclass(frozen=True)
class Exports:
    """Where each file goes, or None where it is not wanted."""

    stp: Path | None
    json: Path | None
    model: Path | None
    picture: Path | None
    sweep_csv: Path | None
    sweep_plot: Path | None
    integral: bool
    sweep_from: float
    sweep_steps: int

    @property
    def paths(self) -> list[Path]:
        return list(filter(None, (self.stp, self.json, self.model, self.picture, self.sweep_csv, self.sweep_plot)))

    @property
    def sweeps(self) -> bool:
        return bool(self.sweep_csv or self.sweep_plot)

    @property
    def options_used(self) -> set[str]:
        """The solver's options that shape one of the files, whatever the engine."""
        return {*(_SWEEP_OPTIONS if self.sweeps else ()), *(("as_published",) if self.model else ())}

    def check(self, source: Path | None) -> None:
        check_suffix(self.model, "--save-model", (".lp", ".mps"))
        check_suffix(self.picture, "--picture", _PICTURE_SUFFIXES)
        check_suffix(self.sweep_plot, "--sweep-plot", _PICTURE_SUFFIXES)
        if self.integral and not self.model:
            raise InputError("--integral shapes a saved model. Add --save-model, or solve the MIP with --engine mip.")
        if not 0 <= self.sweep_from < 1:
            raise InputError(f"--sweep-from is {self.sweep_from}. Give an alpha from 0 to below 1.")
        check_outputs(self.paths, [source])


def export(
    exports: Exports, instance: pcst.Instance, solution: pcst.Solution, name: str, options: Mapping[str, Any]
) -> tuple[str, ...]:
    """Write every file asked for, or none. Return the sweep's warnings."""
    writers, warnings = _sweep(exports, instance, solution, name, options) if exports.sweeps else ({}, ())
    if exports.stp:
        writers[exports.stp] = partial(pcst.write_stp, instance)
    if exports.json:
        writers[exports.json] = text_writer(graph_json(instance, solution))
    if exports.model:
        from pcst.flow_model import write_model

        as_published = options.get("as_published", False)
        writers[exports.model] = partial(write_model, instance, as_published=as_published, integral=exports.integral)
    if exports.picture:
        from windplan.instances.pictures import draw_tree

        writers[exports.picture] = partial(draw_tree, instance, solution, name)
    with explained(name):
        write_files(writers)
    return warnings


def _sweep(
    exports: Exports, instance: pcst.Instance, solution: pcst.Solution, name: str, options: Mapping[str, Any]
) -> tuple[dict[Path, Writer], tuple[str, ...]]:
    from pcst.rounding import alpha_sweep

    # The start is left out: at alpha = 0 every arc is chosen, whatever the LP says.
    alphas = np.linspace(exports.sweep_from, 1, exports.sweep_steps + 1)[1:].round(12)
    with explained(name):
        objectives, warnings = alpha_sweep(instance, alphas, **{k: options[k] for k in _SWEEP_OPTIONS if k in options})
    writers = {}
    if exports.sweep_csv:
        rows = zip(alphas.tolist(), objectives.tolist(), strict=True)
        writers[exports.sweep_csv] = text_writer(csv_text([("alpha", "objective"), *rows]))
    if exports.sweep_plot:
        from windplan.instances.pictures import draw_sweep

        writers[exports.sweep_plot] = partial(draw_sweep, alphas, objectives, solution.lower_bound, name)
    return writers, warnings
