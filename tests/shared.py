"""The reference data and the independent checker, which lie beside the checkout and are no part of it."""

import importlib.util
import sys
from functools import cache
from pathlib import Path

import pytest

import windplan

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data is not beside the checkout")


@cache
def _checker(name="check_plan"):
    spec = importlib.util.spec_from_file_location(name, SHARED / f"{name}.py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def plan_faults(folder, **rules):
    """Return what the evaluator finds wrong with a plan folder and, where it is there, what check_plan.py does."""
    saved = windplan.Plan.load(folder)
    faults = [*saved.summary["faults"], *windplan.check(saved).summary["faults"]]
    if (SHARED / "check_plan.py").exists():
        checker = _checker()
        faults += checker.faults(checker.Plan.read(Path(folder)), **rules)
    return faults


def building_faults(folder, **rules):
    """Return what check_building.py finds wrong with a plan folder, where it is there."""
    if not (SHARED / "check_building.py").exists():
        return []
    plan = _checker().Plan.read(Path(folder))
    return _checker("check_building").faults(plan, **rules)
