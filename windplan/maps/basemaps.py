"""The tiles that may lie under a map. Finding one never goes online."""

import re
from dataclasses import asdict, dataclass, field, replace
from difflib import get_close_matches
from html import escape
from typing import Any

from windplan.errors import InputError

_OFFERED = {"topographic": "OpenTopoMap", "satellite": "Esri.WorldImagery"}
# xyzservices asks no key for these, as a registered web site needs none. A page opened from a file does.
_KEYED_PROVIDERS = ("Stadia.",)
_PLACEHOLDERS = {"x", "y", "-y", "z", "s", "r"}
_LEAFLET_OPTIONS = {
    "max_zoom": "maxNativeZoom",
    "min_zoom": "minZoom",
    "subdomains": "subdomains",
    "tileSize": "tileSize",
    "zoomOffset": "zoomOffset",
    "tms": "tms",
}


@dataclass(frozen=True)
class Basemap:
    """A tile source, as Leaflet takes it."""

    label: str
    url: str
    attribution_html: str
    options: dict[str, Any] = field(default_factory=dict)


def find_basemap(name: str) -> Basemap | None:
    """Return the basemap for "topographic", "satellite", an xyzservices name or a URL template; None for "none"."""
    word = name.strip().lower()
    if word == "none":
        return None
    if word in _OFFERED:
        return replace(_from_provider(_OFFERED[word]), label=word.capitalize())
    return _from_template(name.strip()) if "://" in name else _from_provider(name)


def basemap_choices(name: str) -> dict[str, Any]:
    """Return the basemaps that the page offers, and the index of the one it opens with (-1 for none)."""
    chosen = find_basemap(name)
    basemaps = [basemap for basemap in map(find_basemap, _OFFERED) if basemap]
    if chosen and chosen not in basemaps:
        basemaps.append(chosen)
    return {"offered": [asdict(basemap) for basemap in basemaps], "chosen": basemaps.index(chosen) if chosen else -1}


def _from_template(url: str) -> Basemap:
    address = re.match(r"https?://(?:[^/?#]*@)?([^/?#]+)", url)
    placeholders = set(re.findall(r"{([^{}]*)}", url))
    if unknown := sorted(placeholders - _PLACEHOLDERS):
        raise InputError(f'map.basemap: nothing fills "{{{unknown[0]}}}" in the URL. Write its value in its place.')
    if not address or not {"x", "y", "z"} <= {name.lstrip("-") for name in placeholders}:
        raise InputError(
            f'map.basemap: "{url}" is no tile URL. Write it like "https://example.org/{{z}}/{{x}}/{{y}}.png".'
        )
    host = address[1].removeprefix("{s}.")
    return Basemap(host, url, f"Tiles: {escape(host)}")


def _from_provider(name: str) -> Basemap:
    from xyzservices import providers

    try:
        provider = providers.query_name(name)
    except ValueError:
        nearest = get_close_matches(name, ["none", *_OFFERED, *providers.flatten()], n=1)
        hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
        raise InputError(
            f'map.basemap: "{name}" is unknown.{hint} '
            'Use "none", "topographic", "satellite", an xyzservices name or a tile URL.'
        ) from None
    if provider.get("status") == "broken":
        raise InputError(f'map.basemap: xyzservices marks "{name}" as broken. Choose another, such as "topographic".')
    if provider.requires_token() or provider.name.startswith(_KEYED_PROVIDERS):
        raise InputError(f'map.basemap: "{name}" needs a key. Give its tile URL, with your key in it, instead.')
    if provider.get("crs", "EPSG:3857") != "EPSG:3857":
        raise InputError(f'map.basemap: "{name}" is in {provider["crs"]}. Choose tiles in Web Mercator.')
    options = {option: provider[key] for key, option in _LEAFLET_OPTIONS.items() if key in provider}
    return Basemap(provider.name, provider.build_url(fill_subdomain=False), provider.html_attribution, options)
