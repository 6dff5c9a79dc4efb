"""Read a file as a project's table of a role would."""

from windplan.project.layer_tables import ExclusionTable, LayerTable, SitesTable
from windplan.reading import read_layer

ROLES = {
    "sites": (SitesTable, "points"),
    "corridors": (LayerTable, "lines"),
    "boundary": (LayerTable, "areas"),
    "exclusions": (ExclusionTable, "any"),
}


def read(path, key="sites", project_crs=None, **keys):
    table, shape = ROLES[key]
    return read_layer(table(file=path.name, **keys), key, shape, folder=path.parent, crs=project_crs)


def positions(layer, crs=None):
    frame = layer.frame.to_crs(crs) if crs else layer.frame
    return frame.get_coordinates().to_numpy()
