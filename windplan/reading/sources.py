"""Open the source that a table names, and keep the features that its role needs."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import shapely

from windplan.project.fields import has_named_index, is_in_memory, is_plain_table
from windplan.project.layer_tables import LayerTable
from windplan.reading.choosing import from_all_groups, in_group, where
from windplan.reading.dxf_files import without_rotor_circles
from windplan.reading.file_sizes import check_counts, check_size
from windplan.reading.format_keys import idle_key_remarks, refuse_other_positions
from windplan.reading.layer import Layer, Shape
from windplan.reading.location import placed, swapped
from windplan.reading.mapinfo_files import mapinfo_header
from windplan.reading.osm import OsmReader, fit_for_role, is_osm
from windplan.reading.osm_files import check_extract
from windplan.reading.roles import with_shape
from windplan.reading.staging import existing_path, head
from windplan.reading.tables import TABLE_SUFFIXES, read_data_frame, read_table
from windplan.reading.text import overruled_encoding
from windplan.reading.vectors import read_vector


def read_layer(
    table: LayerTable, key: str, shape: Shape, *, folder: Path, crs: str | None = None, osm: OsmReader | None = None
) -> Layer:
    """Read the layer of the table called `key`. `crs` serves for a file that states none.

    `osm` is the reader that a project's OpenStreetMap layers share, which knows the project's area.
    """
    group = inner = None
    is_vector = False
    # The ground that generated sites fill is read with the keys of [sites].
    file_key = f"{key}.file" if getattr(table, "within", None) is None else f"{key}.within"
    if is_osm(table):
        if isinstance(table.file, str):
            check_extract(existing_path(table.file, file_key, folder))
        layer = (osm or OsmReader([(table, key, shape)], folder)).read(table, key, shape)
        layer = layer.warn(*idle_key_remarks(table, key, "OpenStreetMap data"))
    elif is_plain_table(table.file):
        layer = read_data_frame(table.file, table, key, table.crs or crs)
    elif is_in_memory(table.file):
        frame = gpd.GeoDataFrame(geometry=table.file) if isinstance(table.file, gpd.GeoSeries) else table.file
        if has_named_index(frame):
            frame = frame.reset_index()
        layer = Layer(file_key.removesuffix(".file"), frame.set_axis(range(1, len(frame) + 1)))
        layer = layer.warn(*idle_key_remarks(table, key, "a GeoDataFrame"))
    else:
        path = existing_path(str(table.file), file_key, folder)
        is_vector = path.is_dir() or path.suffix.lower() not in TABLE_SUFFIXES or mapinfo_header(path) is not None
        if is_vector:
            layer, group, inner = read_vector(path, table, key, shape)
            layer = layer.warn(*idle_key_remarks(table, key, "a file with its own geometry"))
        else:
            check_size(path.name, path.stat().st_size)
            layer = read_table(path, table, key, table.crs or crs)
        if path.is_file() and (marked := overruled_encoding(head(path), table.encoding)):
            layer = layer.warn(f"it is marked as {marked}, and is read so. Remove {key}.encoding.")
    layer = replace(layer, decimal=table.decimal or layer.decimal)
    vertices = int(shapely.get_num_coordinates(layer.frame.geometry.to_numpy()).sum())
    check_counts(layer.name, features=len(layer.frame), vertices=vertices)
    if group and inner is not None:
        layer = in_group(layer, group, inner)
    layer = where(layer, table.where, key)
    layer = with_shape(
        fit_for_role(layer, table, key) if layer.is_osm else layer, table, key, shape, may_skip=is_vector
    )
    if group == "cad" and len(layer.frame) and (shape == "points" or key == "inspect"):
        layer = without_rotor_circles(layer)
    if group in ("cad", "folder") and inner is None and not table.where and key != "inspect":
        layer = from_all_groups(layer, group, key, shape)
    layer = placed(swapped(layer) if table.swap_xy else layer, table.crs, crs, key)
    if is_vector or (is_in_memory(table.file) and not is_plain_table(table.file)):
        refuse_other_positions(layer, table, key, crs)
    return layer
