"""Reads and makes maps with GDAL's own programs."""
import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def gdal(*words, **options):
    return subprocess.run([str(word) for word in words], check=True, capture_output=True, text=True, **options).stdout


def info(path):
    return json.loads(gdal("gdalinfo", "-json", path))


def epsg(path):
    return gdal("gdalsrsinfo", "-o", "epsg", path).strip()


def pixels(path):
    """The first band, in the file's order of rows."""
    with tempfile.TemporaryDirectory() as folder:
        gdal("gdal_translate", "-of", "ENVI", "-ot", "Float64", path, Path(folder, "raw"))
        width = re.search(r"samples *= *(\d+)", Path(folder, "raw.hdr").read_text())[1]
        return np.fromfile(Path(folder, "raw")).reshape(-1, int(width))


def values_at(path, points, *options):
    """At points in the file's own coordinates, or in those that the options name."""
    lines = "".join(f"{x} {y}\n" for x, y in points)
    return [float(line) for line in gdal("gdallocationinfo", "-valonly", *(options or ["-geoloc"]), path,
                                         input=lines).splitlines()]


def write_grid(values, path="map.asc", corner=(500000, 4100000), side=100):
    """An ESRI grid, from its northern row, in which 0 is no data."""
    header = (f"ncols {values.shape[1]}\nnrows {values.shape[0]}\nxllcorner {corner[0]}\nyllcorner {corner[1]}\n"
              f"cellsize {side}\nNODATA_value 0")
    np.savetxt(path, values, fmt="%g", header=header, comments="")
    return path
