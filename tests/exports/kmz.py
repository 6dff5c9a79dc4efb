"""Reads a KMZ as a GIS does. Wheels of pyogrio before 0.12 have only GDAL's plain driver, which reads no columns."""

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError

READS_COLUMNS = "LIBKML" in pyogrio.list_drivers()


def read_kmz(path, layer):
    if READS_COLUMNS:
        return pyogrio.read_dataframe(path, layer=layer)
    try:
        return pyogrio.read_dataframe(f"/vsizip/{{{path}}}/doc.kml", layer=layer)
    except DataLayerError:
        # The plain driver leaves out an empty folder.
        return gpd.GeoDataFrame(geometry=[], crs=4326)
