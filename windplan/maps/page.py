"""A folium map that carries its libraries, its assets and its data in the page.

folium runs whatever an element renders through Jinja a second time, so nothing here is a template: text goes into
the figure verbatim, and data go in as JSON that the browser parses and never runs.
"""

import json
import re
from base64 import b64encode
from functools import cache
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import folium
from branca.element import Element, Figure
from xstatic.pkg import jquery, leaflet

_SHARED_ASSETS = (
    "map.css", "panel.html",
    "packing.js", "text.js", "symbols.js", "colourings.js", "drawing.js", "circuits.js",
    "ties.js", "crossings.js", "works.js", "noise.js", "ground.js", "labels.js", "panel.js",
    "printing.js", "plan.js",
)  # fmt: skip


class OfflineMap(folium.Map):
    """A map with no tiles and no links to other hosts."""

    def __init__(self, lat: float, lon: float, *, title: str) -> None:
        super().__init__(location=(lat, lon), tiles=None, zoom_control="topright", font_size="12px", zoom_snap=0.25)
        self.default_js, self.default_css, self.glyphicons_css = [], [], ""
        self._title = title

    def render(self, **kwargs: Any) -> Any:
        header = cast(Figure, self.get_root()).header
        header.add_child(_Verbatim(f"<title>{escape(self._title)}</title>"), name="title")
        own = [name for view in self._children.values() if isinstance(view, View) for name in view.assets]
        header.add_child(_Verbatim(page_head(tuple(own))), name="windplan")
        if _has_icon(self):
            self._link_icon_fonts()
        return super().render(**kwargs)

    def _link_icon_fonts(self) -> None:
        """Bring back folium's links for `folium.Icon`, which a user added and which cannot draw without them."""
        # Older releases of folium have the glyphicons among their links.
        self.glyphicons_css = getattr(folium.Map, "glyphicons_css", "")
        for links, add in ((folium.Map.default_js, self.add_js_link), (folium.Map.default_css, self.add_css_link)):
            for name, url in links:
                if name.startswith(("awesome", "glyphicons")):
                    add(name, url)


class View(Element):
    """A call of one of the assets' entry points, with the parent map and some content.

    `assets` names the .js, .css and .html files that only this view needs. Its scripts run after the shared ones, in
    the same scope, and one of them sets `windplan.<entry_point>`. Its markup holds `<template>` elements.
    """

    def __init__(self, entry_point: str, content: dict[str, Any], *, assets: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.assets = assets
        self._name = "View"
        self._entry_point = entry_point
        # Without "<" the text can neither close its element nor open a comment.
        self._json = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

    def render(self, **kwargs: Any) -> str:
        figure, page, name = cast(Figure, self.get_root()), cast(folium.Map, self._parent), self.get_name()
        data = f'<script type="application/json" id="{name}">{self._json}</script>'
        call = f'windplan.{self._entry_point}({page.get_name()}, windplan.readContent("{name}"));'
        figure.html.add_child(_Verbatim(data), name=name)
        figure.script.add_child(_Verbatim(call), name=name)
        return ""


class _Verbatim(Element):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


def _has_icon(element: Element) -> bool:
    """Tell whether a `folium.Icon` is in use, also as the marker of a GeoJson layer."""
    parts = [*element._children.values(), getattr(element, "marker", None), getattr(element, "icon", None)]
    return isinstance(element, folium.Icon) or any(_has_icon(part) for part in parts if isinstance(part, Element))


@cache
def page_head(assets: tuple[str, ...], others: tuple[Path, ...] = ()) -> str:
    """Return as markup the libraries, the shared assets, some more by name, and then some files of another package."""
    paths = [*(files("windplan.maps") / "assets" / name for name in dict.fromkeys([*_SHARED_ASSETS, *assets])), *others]

    def texts(suffix: str) -> list[str]:
        return [path.read_text(encoding="utf-8") for path in paths if path.name.endswith(suffix)]

    styles = [_leaflet_css(), *texts(".css")]
    scripts = [
        _library(Path(jquery.BASE_DIR, "jquery.min.js")),
        _library(Path(leaflet.BASE_DIR, "leaflet.js")),
        _default_marker_script(),
        "\n".join(['(() => {"use strict";', *texts(".js"), "})();"]),
    ]
    return "\n".join(
        [
            *(f"<style>{style}</style>" for style in styles),
            *(f"<script>{script}</script>" for script in scripts),
            *texts(".html"),
        ]
    )


def asset(name: str) -> str:
    return (files("windplan.maps") / "assets" / name).read_text(encoding="utf-8")


def _library(path: Path) -> str:
    return re.sub(r"//# sourceMappingURL=\S+", "", path.read_text(encoding="utf-8"))


def _leaflet_image(name: str) -> str:
    return "data:image/png;base64," + b64encode(Path(leaflet.BASE_DIR, "images", name).read_bytes()).decode()


def _leaflet_css() -> str:
    css = Path(leaflet.BASE_DIR, "leaflet.css").read_text(encoding="utf-8")
    return re.sub(r"url\(images/([^)]+)\)", lambda found: f"url({_leaflet_image(found[1])})", css)


def _default_marker_script() -> str:
    """Let a user's plain `folium.Marker` find its pictures in the page."""
    names = {"iconUrl": "marker-icon.png", "iconRetinaUrl": "marker-icon-2x.png", "shadowUrl": "marker-shadow.png"}
    options = json.dumps({option: _leaflet_image(name) for option, name in names.items()})
    return f'L.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({options});'
