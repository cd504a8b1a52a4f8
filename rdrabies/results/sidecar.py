"""The .aux.xml file that places a result named *.h5 on the map.

GDAL chooses its driver by the file's name. For *.h5 that is the HDF5 driver, which ignores the CF
attributes.
"""

from pathlib import Path
from xml.etree import ElementTree

from ..files.output import replacing
from .header import Header
from .variables import variables

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def update_sidecar(path: Path, header: Header | None) -> None:
    """Write the sidecar if it is needed. One left from an earlier result must not outlive it."""
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if header is None or not header.grid.crs_wkt or path.suffix.lower() in NETCDF_SUFFIXES:
        sidecar.unlink(missing_ok=True)
        return
    root = ElementTree.Element("PAMDataset")
    maps = [v.name for v in variables(header).values() if v.kind in ("frames", "map")]
    numbers = ", ".join(repr(float(number)) for number in header.grid.geotransform)
    for name in ("land", *maps):
        # GDAL opens a variable only as HDF5:"run.h5"://name, and looks it up by that last part.
        entry = ElementTree.SubElement(root, "Subdataset", name=f"//{name}")
        dataset = ElementTree.SubElement(entry, "PAMDataset")
        ElementTree.SubElement(dataset, "SRS").text = header.grid.crs_wkt
        ElementTree.SubElement(dataset, "GeoTransform").text = numbers
    with replacing(sidecar) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8")
