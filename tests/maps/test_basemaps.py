import subprocess
import sys

import pytest
import xyzservices

from windplan.errors import InputError
from windplan.maps.basemaps import find_basemap


def test_none_is_no_basemap():
    assert find_basemap("none") is None


@pytest.mark.parametrize(
    ("name", "credit"),
    [
        ("topographic", "OpenTopoMap"),
        ("Satellite", "Esri"),
        ("OpenStreetMap.Mapnik", "OpenStreetMap"),
        ("https://{s}.tiles.example/{z}/{x}/{y}.png", "Tiles: tiles.example"),
    ],
)
def test_a_basemap_has_a_template_and_a_credit(name, credit):
    basemap = find_basemap(name)
    assert credit in basemap.attribution_html
    assert all(part in basemap.url for part in ("{x}", "{y}", "{z}"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("satelite", 'Did you mean "satellite"'),
        ("", "is unknown"),
        ("Thunderforest.Landscape", "needs a key"),
        ("Stadia.AlidadeSmooth", "needs a key"),
        ("https://tiles.example/map.png", "no tile URL"),
        ("ftp://tiles.example/{z}/{x}/{y}", "no tile URL"),
        ("https://tiles.example/{z}/{x}/{y}?key={key}", 'nothing fills "{key}"'),
    ],
)
def test_a_bad_basemap_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        find_basemap(name)


def test_a_basemap_that_is_marked_as_broken_is_refused(monkeypatch):
    monkeypatch.setitem(xyzservices.providers.OpenStreetMap.Mapnik, "status", "broken")
    with pytest.raises(InputError, match=r'broken.*"topographic"'):
        find_basemap("OpenStreetMap.Mapnik")


def test_checking_a_basemap_does_not_import_folium():
    code = "import sys, windplan.maps.basemaps as b; b.find_basemap('satellite'); sys.exit('folium' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
