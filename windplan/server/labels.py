"""What the page calls the tables and keys of a project, and which of them it shows first."""

from __future__ import annotations

from windplan.reports.key_words import KEY_WORDS

TITLES = {
    "": "Project",
    "sites": "Sites",
    "substations": "Substation",
    "routing": "Trenches",
    "limits": "Limits",
    "electrical": "Feeders",
    "cables": "Cable",
    "finance": "Money",
    "roads": "Access roads",
    "roads.entrances": "Entrances",
    "roads.existing": "Tracks to upgrade",
    "grid": "Grid",
    "wind": "Wind",
    "wind.neighbours": "Neighbours' turbines",
    "wind.types": "Turbine type",
    "noise": "Noise",
    "noise.receptors": "Homes",
    "noise.neighbours": "Neighbours that are heard",
    "boundary": "Boundary",
    "corridors": "Corridor",
    "exclusions": "Exclusion",
    "zones": "Zone",
    "crossings": "Crossing",
    "terrain": "Terrain",
    "parcels": "Parcels",
    "existing": "What stands already",
    "solver": "Search",
    "map": "Map",
    "tender": "Tender",
    "layouts": "Drawn layouts",
    "layouts.roads": "Drawn roads",
    "uncertainty": "Sweeps",
}
"""In the order of the page."""

COMMON_KEYS = {
    "": ("name", "currency"),
    "sites": ("id", "power_mw", "penalty", "energy_mwh"),
    "substations": ("lat", "lon", "cost"),
    "routing": ("trench_cost_per_m",),
    "limits": ("min_spacing_m", "max_turbines", "max_mw"),
    "electrical": ("voltage_kv", "topology", "max_feeders"),
    "cables": ("capacity_mw",),
    "finance": ("price_per_mwh", "capex_per_mw", "opex_per_mw_year", "discount_rate", "years"),
    "roads": ("cost_per_m", "max_grade_pct"),
    "roads.existing": ("cost_per_m",),
    "grid": ("cost_per_m",),
    "wind": ("hub_height_m", "rotor_diameter_m", "wakes"),
    "noise": ("limit_dba",),
    "corridors": ("factor",),
    "exclusions": ("buffer_m", "applies_to"),
    "zones": ("factor",),
    "terrain": ("max_slope_pct",),
    "solver": ("engine", "time_limit_s"),
}

# The report's label for each key, unless its words depend on the value.
_LABELS = {key: label for group in KEY_WORDS.values() for key, label, words in group if isinstance(words, str)} | {
    "limits.max_turbines": "Most turbines",
    "electrical.max_feeders": "Most feeders",
    "substations.cost": "Cost to build",
    "substations.choose": "Build at most",
    "exclusions.buffer_m": "Setback",
    "crossings.cost": "Cost to cross",
    "corridors.factor": "Trench cost factor",
    "zones.factor": "Trench cost factor",
    "zones.by": "Column of classes",
    "zones.factors": "Factor of each class",
}
_LABELS_ANYWHERE = {
    "id": "Column of names",
    "crs": "CRS",
    "x": "Column of x or longitude",
    "y": "Column of y or latitude",
    "wkt": "Column of shapes (WKT)",
    "where": "Only rows where",
    "swap_xy": "Swap x and y",
    "decimal": "Decimal mark",
    "lat": "Latitude",
    "lon": "Longitude",
}
# By the ending of a key, the longer ones first.
_UNITS = {
    "_ohm_per_km": "Ω/km",
    "_per_mw_year": "per MW a year",
    "_per_mwh": "per MWh",
    "_per_mw": "per MW",
    "_per_m": "per metre",
    "_mwh": "MWh a year",
    "_mw": "MW",
    "_m": "m",
    "_pct": "%",
    "_deg": "°",
    "_dba": "dB(A)",
    "_db": "dB",
    "_kv": "kV",
    "_ka": "kA",
    "_a": "A",
    "_c": "°C",
    "_s": "s",
}


def label_of(family: str, name: str) -> str:
    """Return a key in words, with its unit."""
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    spelt_out = name.removesuffix(ending).replace("_", " ").capitalize()
    words = _LABELS.get(f"{family}.{name}") or _LABELS_ANYWHERE.get(name, spelt_out)
    return f"{words} ({_UNITS[ending]})" if ending else words
