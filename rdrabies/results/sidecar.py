"""The .aux.xml file that places a result named *.h5 on the map.

GDAL chooses its driver by the file's name. For *.h5 that is the HDF5 driver, which ignores the CF
attributes.
"""

from pathlib import Path
from xml.etree import ElementTree

from .header import Header
from .variables import variables

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def update_sidecar(path: Path, header: Header | None) -> None:
    """Write the sidecar if it is needed. One left from an earlier result must not outlive it."""
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if header is None or not header.grid.crs_wkt or path.suffix.lower() in _NETCDF_SUFFIXES:
        sidecar.unlink(missing_ok=True)
        return
    root = ElementTree.Element("PAMDataset")
    maps = [v.name for v in variables(header).values() if v.kind in ("frames", "map")]
    for name in ("land", *maps):
        # GDAL looks the entry up by the path as the user spelt it.
        for spelling in (f"//{name}", f"/{name}", name):
            entry = ElementTree.SubElement(root, "Subdataset", name=spelling)
            dataset = ElementTree.SubElement(entry, "PAMDataset")
            ElementTree.SubElement(dataset, "SRS").text = header.grid.crs_wkt
            numbers = ", ".join(repr(float(number)) for number in header.grid.geotransform)
            ElementTree.SubElement(dataset, "GeoTransform").text = numbers
    ElementTree.ElementTree(root).write(sidecar, encoding="utf-8")
