"""A windIO system as the tables of a project. Each names the system's file, whose parts the readers then find."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.project.settings import Settings
from windplan.project.toml_file import is_yaml, utf_text
from windplan.project.yaml_nodes import Node, NotYamlError, load_yaml


def system_tables(path: Path) -> dict[str, Any]:
    """Return the tables of the project that a windIO system, or a windIO wind farm, describes."""
    system = open_system(path)
    if "wind_farm" not in system and "layouts" not in system:
        raise system.error(
            "it is no windIO system, as it has no wind_farm or layouts. Name the system's top file, or a TOML project."
        )
    own = {"file": path.name}
    tables: dict[str, Any] = {"sites": own, "substations": own}
    site = system.within("site")
    if site["boundaries"]:
        tables["boundary"] = own
    if site["exclusions"]:
        tables["exclusions"] = [own]
    if why_no_yields(system) is None:
        # Wakes are weighed in money, and windIO has no price of energy.
        tables["wind"] = {"rose": path.name, "turbine": path.name, "wakes": False}
    return tables


def why_no_yields(system: Node) -> str | None:
    """Return what keeps a system from giving yields, if anything does. Its cables can be planned all the same."""
    site = system.within("site")
    if "energy_resource" not in site:
        return "it has no energy_resource"
    try:
        site.within("energy_resource", "wind_resource")
    except NotYamlError:
        return "its resource is not in YAML, and NetCDF is not read"
    types = len(turbines_used(system))
    return None if types == 1 else f"it has {types or 'no'} types of turbine"


def with_site_areas(tables: Mapping[str, Any], settings: Settings, folder: Path) -> Mapping[str, Any]:
    """Add the boundary and the exclusions of the windIO file that holds the sites, unless the tables have them."""
    file = str(settings.sites.file)
    try:
        path = folder / Path(file).expanduser()
        site = open_system(path).within("site")
        has_boundary, has_exclusions = bool(site["boundaries"]), bool(site["exclusions"])
    except (InputError, RuntimeError):
        # Reading the sites reports it.
        return tables
    sites = settings.sites
    own = {"file": file, "crs": sites.crs, "encoding": sites.encoding, "swap_xy": sites.swap_xy}
    added: dict[str, Any] = {}
    if has_boundary and settings.boundary is None:
        added["boundary"] = own
    named = [
        (folder / str(table.file)).resolve()
        for table in settings.exclusions
        if is_yaml(table.file) and table.layer in (None, "exclusions")
    ]
    if has_exclusions and path.resolve() not in named:
        added["exclusions"] = [*settings.exclusions, own]
    return {**tables, **added}


def turbines_used(system: Node) -> list[tuple[Node, str]]:
    """Return each type of turbine in a system's farms, as a table and its key. Its file is not opened yet."""
    found = {}
    for farm in system.within("wind_farm").listed():
        layouts = farm_layouts(farm).values()
        used = {name.text for layout in layouts for name in layout["turbine_types"].listed()}
        types = farm["turbine_types"]
        if "turbines" in farm and not (used and types):
            places = [(farm, "turbines")]
        else:
            places = [(types, name) for name in types.names() if name in used or not used]
        for table, key in places:
            # Farms that include one file, or share an alias, have one type.
            value = table.value[key]
            found[id(value) if isinstance(value, dict | list) else value] = table, key
    return list(found.values())


def farm_layouts(farm: Node) -> dict[str, Node]:
    """Return a farm's alternative layouts by their names or, in a list, their numbers from 1."""
    layouts = farm if "coordinates" in farm and "layouts" not in farm else farm["layouts"]
    if layouts.names() and "coordinates" not in layouts:
        return {name: layouts[name] for name in layouts.names()}
    return {str(number): layout for number, layout in enumerate(layouts.listed(), start=1)}


def open_system(path: Path) -> Node:
    """Open a system to see which parts it has. Its keys are ASCII, so a wrong code page does no harm."""
    return load_yaml(path, _decoded)


def _decoded(data: bytes, name: str) -> str:
    try:
        return utf_text(data, name)
    except InputError:
        return data.decode("cp1252", errors="replace")
