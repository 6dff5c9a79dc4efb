"""Price and check a layout without planning."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from windplan.errors import InputError
from windplan.pipeline.drawings import paths_of
from windplan.pipeline.drawn_works import drawing_draft, read_drawing
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, clock_for, made_from
from windplan.project import Project
from windplan.project.inputs import input_paths
from windplan.project.project import restored
from windplan.wording import listing, money

# A saved plan that is priced again differs by less than this share, unless something has changed.
_SAME_COST = 1e-4
_SAME_PLACE_DEG = 1e-6
# What a plan folder holds in full, without the project's files.
_OWN_TABLES = ("name", "currency", "electrical", "cables", "limits", "layouts")


def check(source: Project | Plan | str | Path, layout: Any = None, *, roads: Any = None) -> Plan:
    """Price and check a layout, and return it as a plan whose `summary["faults"]` lists the rules that it breaks.

    `source` is a project or its file, with a `layout` as `compare` takes them. Or it is a plan or its folder, whose own
    cables are checked against the settings that it was made with. `roads` are the layout's, in the same forms.
    """
    if isinstance(source, str | Path):
        source = Plan.load(source) if Path(source).is_dir() else Project.load(source)
    if isinstance(source, Plan):
        if layout is not None or roads is not None:
            raise InputError("a saved plan is checked as it is. To check another layout, give the project with it.")
        return _checked_again(source)
    if not isinstance(source, Project):
        raise TypeError(f"check takes a Project, a Plan or the path of one, not {type(source).__name__}.")
    if layout is None:
        raise InputError("there is nothing to check. Give a layout with the project, or a plan's folder alone.")
    return _checked(source, layout, roads)


def _checked(project: Project, layout: Any, roads: Any = None) -> Plan:
    drawing = read_drawing(project, layout, roads)
    clock = clock_for(project.settings)
    planner = Planner()
    problem = planner.problem(project)
    (plan,) = planner.finish(problem, [drawing_draft(problem, project, drawing, clock)], clock)
    return made_from(plan, project, *paths_of(layout), *paths_of(roads))


def _checked_again(saved: Plan) -> Plan:
    project = _project_of(saved)
    if project is None:
        checked = _checked(_project_in(saved), saved)
        warning = (
            "The project's layers were not found, so the cables were not checked against the ground, and the costs are "
            "those that were saved. To check it all, give the project with this plan as its layout."
        )
        if saved.receptors is not None:
            warning += " Nor was its noise checked."
        verdict = {key: checked.summary[key] for key in ("faults", "fault_points")}
        plan = replace(
            saved, summary=saved.summary | verdict | {"warnings": [warning, *_length_warnings(saved, checked)]}
        )
    else:
        plan = checked = _checked(project, saved)
        plan.summary["warnings"] += [*_price_warnings(saved, checked), *_moved_site_warnings(saved, checked)]
    for text, point in _missing_turbines(saved, checked):
        plan.summary["faults"].append(text)
        plan.summary["fault_points"].append(point)
    if "bound_proviso" in saved.summary:
        # Its own sites have stood in for generated ones, of which the bound then knows nothing.
        plan.summary.setdefault("bound_proviso", saved.summary["bound_proviso"])
    is_open = plan.summary["faults"] or "bound_proviso" in plan.summary
    plan.summary["proven_optimal"] = plan.summary.get("proven_optimal", False) and not is_open
    return plan


def _project_of(plan: Plan) -> Project | None:
    """Return the project that a plan was made from, if its files are where its settings say."""
    if "settings" not in plan.summary:
        raise InputError("the plan has no settings. Give its project, with the plan as the layout.")
    for folder in plan._project_folders:
        project = restored(plan.summary["settings"], folder)
        if all(path.exists() for path in input_paths(project)):
            return project if project.settings.sites.file is not None else _with_sites_of(plan, project)
    return None


def _with_sites_of(plan: Plan, project: Project) -> Project:
    """Return a project that generates sites with a plan's own in their place, wherever they would be generated now."""
    table = project.settings.sites
    kept = ("penalty", "required", "power_mw", "energy_mwh", "require", "turbine", "hub_height_m")
    sites = {key: getattr(table, key) for key in table.keys_given(kept)}
    forbid = [name for name in table.forbid if name in set(plan.sites["id"])]
    return project.replace({"sites": sites | {"file": plan.sites[["id", "geometry"]], "id": "id", "forbid": forbid}})


def _project_in(plan: Plan) -> Project:
    """Return a project of a plan's own sites and rules, on plain ground.

    The default clearance is left out, as only the true ground tells where that may give way.
    """
    settings = plan.summary["settings"]
    if "prevailing_deg" in plan.summary:
        settings = settings | {"limits": settings["limits"] | {"prevailing_deg": plan.summary["prevailing_deg"]}}
    sites = plan.sites[["id", "penalty", "power_mw", "geometry"]]
    sites = sites.assign(required=sites["penalty"].isna(), penalty=0.0)
    power = {"power_mw": "power_mw"} if sites["power_mw"].notna().all() else {}
    existing = {}
    if "existing" in plan.cables:
        runs = plan.cables if plan.ties is None else pd.concat([plan.cables, plan.ties.assign(turbines=0)])
        existing = {"existing": {"file": runs[runs["existing"].eq(True)].reset_index(drop=True)}}
    return Project(
        **existing,
        sites={"file": sites, "id": "id", "penalty": "penalty", "required": "required", **power},
        substations={"file": plan.substations, "id": "id"},
        routing={"clearance_m": 0} | settings["routing"] | {"open_ground": True},
        **{key: settings[key] for key in _OWN_TABLES if key in settings},
    )


def _price_warnings(saved: Plan, checked: Plan) -> list[str]:
    before, now = saved.summary["objective"], checked.summary["objective"]
    if math.isclose(before, now, abs_tol=_SAME_COST * saved.summary["costs"]["network"]):
        return []
    currency = checked.summary["currency"]
    return [
        f"The plan was saved with an objective of {money(before, currency)}, and now has {money(now, currency)}. "
        "Its cables or the project's files have changed since."
    ]


def _length_warnings(saved: Plan, checked: Plan) -> list[str]:
    before_m, now_m = saved.summary["cable_length_m"], checked.summary["cable_length_m"]
    if math.isclose(before_m, now_m, rel_tol=_SAME_COST):
        return []
    return [f"Its cables have changed since, from {before_m:,.0f} m to {now_m:,.0f} m, so those costs are out of date."]


def _moved_site_warnings(saved: Plan, checked: Plan) -> list[str]:
    places = dict(zip(checked.sites["id"], checked.sites.geometry, strict=True))
    moved = [
        f'"{name}"'
        for name, point in zip(saved.sites["id"], saved.sites.geometry, strict=True)
        if name in places and point.distance(places[name]) > _SAME_PLACE_DEG
    ]
    if not moved:
        return []
    return [f"The plan and the project differ on the place of {listing(moved)}. The project's was used; move it there."]


def _missing_turbines(saved: Plan, checked: Plan) -> Iterator[tuple[str, list[float]]]:
    """Yield a fault for each turbine that a plan lists and that its cables do not connect, if it has none yet."""
    connected = set(checked.sites["id"][checked.sites["status"] == "built"])
    listed = saved.sites[saved.sites["status"] == "built"]
    for name, point in zip(listed["id"], listed.geometry, strict=True):
        is_told = any(f'"{name}" is not connected' in text for text in checked.summary["faults"])
        if name not in connected and not is_told:
            yield f'The turbine "{name}" is not connected, though the plan lists it as built.', [point.x, point.y]
