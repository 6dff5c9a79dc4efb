"""A project's prices, rules, limits and what-ifs in a planner's words, and what a plan leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from windplan.project.indicative import JUNCTION_COST, indicative_cables
from windplan.project.layer_tables import CrossingTable
from windplan.project.settings import RoutingTable
from windplan.project.works_tables import RoadsTable
from windplan.reports.document import Block, Column, Heading, Row, Table
from windplan.reports.key_words import KEY_WORDS, WORKS_GROUP
from windplan.results.work_items import bend_price
from windplan.wind.wake_models import WAKE_MODELS
from windplan.wording import counted, listing, short_name

Settings = Mapping[str, Any]


class Assumption(NamedTuple):
    group: str
    label: str
    text: str


_EXCLUDED = {"both": "No turbines or cables", "sites": "No turbines", "cables": "No cables"}
_BESIDE_LINES = {"setback_m": "keep {} m away except to cross", "min_angle_deg": "cross at {}° or more"}
_MOST_NAMES = 40


def assumptions(summary: Mapping[str, Any]) -> list[Assumption]:
    """Return what a plan was made under. Folders of earlier releases tell less."""
    settings = _named_as_in_the_legend(_in_effect(summary), summary.get("layer_names") or {})
    currency = summary.get("currency") or ""
    found = [*_keyed(settings, currency), *_cables(summary), *_ground_prices(settings, currency), *_places(settings)]
    found += [*_roads(settings, currency), *_grid(settings), *_wind(settings), *_noise(settings)]
    if (bearing_deg := summary.get("prevailing_deg")) is not None:
        found.append(Assumption("Limits", "Prevailing wind", f"From {bearing_deg:g}°"))
    if "only where these stand" in summary.get("bound_proviso", ""):
        found.append(
            Assumption("Turbines and their value", "Places of the turbines", "Found by windplan, off the lattice")
        )
    if existing := summary.get("existing"):
        text = f"{existing['name']}, with {counted(existing['turbines'], 'turbine')}, is kept as it is and at no cost"
        found.append(Assumption("What-ifs", "What stands", text))
    # Releases that counted no cable crossings had none of these defaults either.
    if "cable_crossings" in summary and "routing" in settings:
        found += _soft_defaults(settings)
    return sorted(found, key=lambda each: list(KEY_WORDS).index(each.group))


def assumption_blocks(found: list[Assumption]) -> Iterator[Block]:
    for group in dict.fromkeys(each.group for each in found):
        yield Heading(group, 3)
        yield Table([Column("", 1), Column("", 2)], [Row(each[1:]) for each in found if each.group == group])


def _in_effect(summary: Mapping[str, Any]) -> Settings:
    """Return the settings without the defaults that do nothing in this plan."""
    settings = summary.get("settings") or {}
    electrical = dict(settings.get("electrical") or {}) if "feeders" in summary else {}
    if summary.get("catalogue") == "indicative" and electrical.get("topology", "branched") == "branched":
        electrical.setdefault("junction_cost", JUNCTION_COST)
    is_idle = {
        "ring_backup": electrical.get("topology") != "rings",
        "fault_s": not electrical.get("fault_ka"),
        "cable_cost_factor": electrical.get("cable_cost_factor") == 1,
    }
    return {**settings, "electrical": {key: value for key, value in electrical.items() if not is_idle.get(key)}}


def _named_as_in_the_legend(settings: Settings, names: Mapping[str, Any]) -> Settings:
    """Return the settings with a `name` in each layer's table, from the summary's `layer_names` if it has them."""
    named = dict(settings)
    for role in ("boundary", "grid", "substations"):
        if names.get(role):
            named[role] = {**settings[role], "name": names[role]}
    if names.get("entrances"):
        roads = settings["roads"]
        tracks = [
            {**table, "name": name} for table, name in zip(roads.get("existing", ()), names["tracks"], strict=True)
        ]
        named["roads"] = {**roads, "entrances": {**roads["entrances"], "name": names["entrances"]}, "existing": tracks}
    for role in ("corridors", "exclusions", "zones", "crossings"):
        if titles := names.get(role):
            if role == "crossings":
                titles = [listing(list(by_kind.values())) for by_kind in titles]
            named[role] = [{**table, "name": title} for table, title in zip(settings[role], titles, strict=True)]
    return named


def _soft_defaults(settings: Settings) -> Iterator[Assumption]:
    """Yield the rules that hold unless they would cost a project its plan, and which its settings leave out."""
    if "clearance_m" not in settings["routing"]:
        text = f"{RoutingTable().clearance_m:g} m from turbines that a cable only passes, where possible"
        yield Assumption("Rules", "Clearance", text)
    for table in settings.get("crossings", ()):
        defaults = {key: CrossingTable.model_fields[key].default for key in _BESIDE_LINES if key not in table}
        if rules := [_BESIDE_LINES[key].format(f"{value:g}") for key, value in defaults.items()]:
            yield Assumption("Rules", f"Beside {_layer(table)}", f"Where possible, trenches {', and '.join(rules)}")


def _keyed(settings: Settings, currency: str) -> Iterator[Assumption]:
    for group, keys in KEY_WORDS.items():
        for path, label, words in keys:
            table, key = path.split(".")
            if text := _worded((settings.get(table) or {}).get(key), words, currency):
                yield Assumption(group, label, text)


def _worded(value: Any, words: str | dict[Any, str], currency: str = "") -> str | None:
    if isinstance(words, dict):
        return words.get(value, _column(value) if isinstance(value, str) and True in words else None)
    if not value:
        return None
    if "{file}" in words:
        return _file(value)
    if isinstance(value, str):
        return _column(value)
    if isinstance(value, list):
        return listing(value, _MOST_NAMES)
    number = f"{value:,.10g}"
    return words.format(number, money=f"{number} {currency}".strip(), percent=f"{100 * value:g}%")


def _column(name: str) -> str:
    return f'As in the column "{name}"'


def _file(source: Any) -> str:
    if isinstance(source, list):
        return listing([_file(each) for each in source], 3)
    return short_name(PurePath(str(source)).name)


def _layer(table: Settings) -> str:
    return table.get("name") or ("OpenStreetMap" if table.get("osm") else _file(table.get("file") or "a layer"))


def _wind(settings: Settings) -> Iterator[Assumption]:
    wind, group = settings.get("wind") or {}, "Turbines and their value"
    for entry in wind.get("types", ()):
        hub = f", with its hub at {entry['hub_height_m']:g} m" if entry.get("hub_height_m") else ""
        yield Assumption(group, f"Turbine type {entry['name']}", _file(entry["file"]) + hub)
    if chosen := (settings.get("sites") or {}).get("turbine"):
        yield Assumption(group, "Type at the sites", f'Chosen by "{chosen}"')
    if wind.get("wakes"):
        yield Assumption(group, "Wake model", WAKE_MODELS[wind.get("wake_model", "bastankhah")].title)
        if neighbours := wind.get("neighbours"):
            yield Assumption(group, "Neighbours that cast wakes", _layer(neighbours))


def _cables(summary: Mapping[str, Any]) -> Iterator[Assumption]:
    settings = summary.get("settings") or {}
    cables = settings.get("cables", ())
    if summary.get("catalogue") == "indicative" and "electrical" in settings:
        cables = [cable.model_dump() for cable in indicative_cables(settings["electrical"]["voltage_kv"])]
    for cable in cables:
        rating = f"{cable['capacity_mw']:g} MW" if cable.get("capacity_mw") else f"{cable['ampacity_a']:g} A"
        price = _worded(cable["cost_per_m"], "{money}", summary.get("currency") or "") or "Nothing"
        remark = " (indicative)" if summary.get("catalogue") == "indicative" else ""
        yield Assumption("Prices", f"Cable {cable['name']}", f"{price} per metre{remark}, for up to {rating}")


def _ground_prices(settings: Settings, currency: str) -> Iterator[Assumption]:
    times = "{} times the price on open ground"
    for key, word in (("corridors", "along"), ("zones", "through")):
        for table in settings.get(key, ()):
            factors = dict(table.get("factors") or {})
            if table.get("other_factor") is not None:
                factors["any other"] = table["other_factor"]
            text = (
                listing([f"{name} {factor:g} times" for name, factor in factors.items()], _MOST_NAMES)
                if factors
                else None
            )
            text = "Free" if table.get("factor") == 0 else text or _worded(table.get("factor"), times)
            yield Assumption(
                "Prices", f"Trench {word} {_layer(table)}", text or "By the layer's own factors or classes"
            )
    if slopes := (settings.get("terrain") or {}).get("slope_factors"):
        steps = [f"{factor:g} times from {slope_pct:g}%" for slope_pct, factor in slopes]
        yield Assumption("Prices", "Trench on slopes", listing(steps, _MOST_NAMES))
    for table in settings.get("crossings", ()):
        yield Assumption(
            "Prices", f"Crossing {_layer(table)}", _worded(table["cost"], "{money} each", currency) or "Free"
        )


def _roads(settings: Settings, currency: str) -> Iterator[Assumption]:
    if not (roads := settings.get("roads")):
        return
    yield Assumption(WORKS_GROUP, "Sharp bend", _worded(bend_price(roads), "{money} each", currency) or "Free")
    for table in roads.get("existing", ()):
        price = _worded(table["cost_per_m"], "{money} per metre", currency) or "Free"
        yield Assumption(WORKS_GROUP, f"Upgrading {_layer(table)}", price)
    yield Assumption(WORKS_GROUP, "Entrances", _layer(roads["entrances"]))
    if not settings.get("terrain"):
        yield Assumption(WORKS_GROUP, "Grade of new roads", "Not checked, as the project has no heights")
    elif "max_grade_pct" not in roads:
        grade_pct = RoadsTable.model_fields["max_grade_pct"].default
        yield Assumption(WORKS_GROUP, "Grade of new roads", f"At most {grade_pct:g}% over any 50 m")


def _grid(settings: Settings) -> Iterator[Assumption]:
    table = settings.get("substations") or {}
    if table.get("within"):
        area = table.get("name") or _file(table["within"])
        yield Assumption(WORKS_GROUP, "Choice of substation", f"At most {table.get('choose') or 1}, anywhere in {area}")
    elif table.get("choose"):
        yield Assumption(WORKS_GROUP, "Choice of substation", f"At most {table['choose']} of {_layer(table)}")
    if grid := settings.get("grid"):
        place = _layer(grid) if grid.get("lat") is None else f"Latitude {grid['lat']:.5f}, longitude {grid['lon']:.5f}"
        yield Assumption(WORKS_GROUP, "Grid", place)


def _noise(settings: Settings) -> Iterator[Assumption]:
    if not (noise := settings.get("noise")):
        return
    yield Assumption("Noise", "Homes", _layer(noise["receptors"]))
    yield Assumption("Noise", "Sound power", _sound_power(noise["sound_power_dba"]))
    if neighbours := noise.get("neighbours") or (settings.get("wind") or {}).get("neighbours"):
        power = noise.get("neighbour_sound_power_dba")
        yield Assumption("Noise", "Neighbours that are heard", _layer(neighbours))
        yield Assumption("Noise", "Their sound power", _sound_power(power) if power else "As the farm's turbines")
    ground = "the German interim method" if noise["ground"] == "interim" else f"a ground factor of {noise['ground']:g}"
    air = f"{noise['temperature_c']:g} °C and {noise['humidity_pct']:g}% humidity"
    yield Assumption("Noise", "Method", f"ISO 9613-2 in octave bands, with {ground}, at {air}")
    heights = "Count in the distances, and neither screen nor reflect" if settings.get("terrain") else "Taken as flat"
    yield Assumption("Noise", "Heights of the ground", heights)


def _sound_power(value: float | str | list[float]) -> str:
    if isinstance(value, list):
        return f"{', '.join(f'{band:g}' for band in value)} dB(A), from 63 Hz to 8 kHz"
    return f"{_worded(value, '{} dB(A)')}, in the reference spectrum of the German LAI"


def _places(settings: Settings) -> Iterator[Assumption]:
    if boundary := settings.get("boundary"):
        yield Assumption("Rules", f"Boundary: {_layer(boundary)}", "Turbines and cables stay inside")
    for table in settings.get("exclusions", ()):
        buffer_m = table.get("buffer_m")
        reach = f'the distance in the column "{buffer_m}"' if isinstance(buffer_m, str) else f"{buffer_m or 0:,g} m"
        text = _EXCLUDED[table.get("applies_to", "both")] + (f" within {reach}" if buffer_m else "")
        yield Assumption("Rules", f"Exclusion: {_layer(table)}", text)
    for table in settings.get("crossings", ()):
        if kept := [rule for key, words in _BESIDE_LINES.items() if (rule := _worded(table.get(key), words))]:
            yield Assumption("Rules", f"Beside {_layer(table)}", f"Trenches {', and '.join(kept)}")
    for key, verb, preposition in (("move", "Moved", "to"), ("add", "Added", "at")):
        if placed := (settings.get("sites") or {}).get(key):
            places = [f"{name} {preposition} {lat:.5f}, {lon:.5f}" for name, (lat, lon) in placed.items()]
            yield Assumption("What-ifs", f"{verb} (latitude, longitude)", listing(places, _MOST_NAMES))
