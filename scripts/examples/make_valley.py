#!/usr/bin/python3
"""Makes the tutorial's synthetic land cover and reserves: make_valley.py configs/habitats

Neither shows a real place. Needs NumPy and GDAL's programs.
"""
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SEED = 4
WEST, SOUTH, PIXEL, COLUMNS, ROWS = 15.0, 48.5, 0.001, 180, 100  # degrees
METRES_PER_DEGREE = np.array([73_800, 111_200])
WATER, VILLAGE, FOREST, SCRUB, PASTURE, CROPS = 11, 22, 41, 52, 81, 82

# Each reserve's parts as east, north and radius, in metres from the south-western corner.
RESERVES = {
    "Great Wood": [(3000, 7600, 2000)],
    "Lake Wood": [(9700, 7700, 1750)],
    "Long Common": [(3300, 2500, 1500)],
    "Twin Copses": [(7500, 3500, 750), (9200, 2100, 600)],
    "Hill Wood": [(11500, 3900, 1000)],
    "The Spinneys": [(6400, 6000, 420), (6500, 9400, 190), (6200, 1200, 170), (11700, 1300, 200)],
}
LAKE = (9900, 7900, 450)
# Where forest is likelier, or with a negative weight less likely.
WOODEDNESS = [(3000, 7600, 2200, 1.5), (9700, 7700, 2000, 1.3), (3300, 2500, 1600, -0.1), (11500, 3900, 1200, 1.4),
              (7500, 3500, 900, 0.9), (9200, 2100, 700, 0.9), (6400, 6000, 600, 1.2)]


def ring(chance: np.random.Generator, east: float, north: float, radius: float) -> list[list[float]]:
    angles = np.linspace(0, 2 * np.pi, 28, endpoint=False)
    radii = radius * (1 + sum(chance.normal(0, 0.17 / k) * np.cos(k * angles + chance.uniform(0, 2 * np.pi))
                              for k in range(2, 7)))
    metres = np.column_stack([east + radii * np.cos(angles), north + radii * np.sin(angles)])
    points: list[list[float]] = (metres / METRES_PER_DEGREE + [WEST, SOUTH]).round(6).tolist()
    return points + points[:1]


def smooth_noise(chance: np.random.Generator) -> Array:
    squares = np.fft.fftfreq(ROWS, 1)[:, None] ** 2 + np.fft.fftfreq(COLUMNS, 2 / 3) ** 2
    noise = np.fft.ifft2(np.fft.fft2(chance.normal(size=(ROWS, COLUMNS))) / (squares + 0.04**2) ** 1.5).real
    return np.asarray((noise - noise.mean()) / noise.std())


def land_cover(chance: np.random.Generator) -> Array:
    """From the northern row."""
    east = (np.arange(COLUMNS) + 0.5) * PIXEL * METRES_PER_DEGREE[0]
    north = (np.arange(ROWS)[::-1, None] + 0.5) * PIXEL * METRES_PER_DEGREE[1]
    wooded = 0.6 * smooth_noise(chance) + sum(
        weight * np.exp(-(np.hypot(east - x, north - y) / radius) ** 4) for x, y, radius, weight in WOODEDNESS)
    cover = np.select([wooded > 0.8, wooded > 0.3, wooded > -0.4], [FOREST, SCRUB, PASTURE], CROPS)
    cover[(smooth_noise(chance) > 1.6) & (wooded < 0)] = VILLAGE
    cover[np.hypot(east - LAKE[0], north - LAKE[1]) < 0.85 * LAKE[2]] = WATER
    return cover


def reserves(chance: np.random.Generator) -> str:
    features = []
    for name, parts in RESERVES.items():
        polygons = [[ring(chance, *part)] for part in parts]
        if name == "Lake Wood":
            polygons[0].append(ring(chance, *LAKE)[::-1])
        features.append({"type": "Feature", "properties": {"name": name},
                         "geometry": {"type": "MultiPolygon", "coordinates": polygons}})
    return json.dumps({"type": "FeatureCollection", "features": features})


def main(directory: Path) -> None:
    chance = np.random.default_rng(SEED)
    with tempfile.TemporaryDirectory() as scratch:
        grid, outlines = Path(scratch, "cover.asc"), Path(scratch, "reserves.geojson")
        header = f"ncols {COLUMNS}\nnrows {ROWS}\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize {PIXEL}"
        np.savetxt(grid, land_cover(chance), fmt="%d", header=header, comments="")
        outlines.write_text(reserves(chance))
        subprocess.run(["gdal_translate", "-q", "-ot", "Byte", "-a_srs", "EPSG:4326", "-co", "COMPRESS=DEFLATE", "-mo",
                        "TIFFTAG_IMAGEDESCRIPTION=Synthetic land cover", grid, directory / "valley-cover.tif"],
                       check=True)
        package = directory / "valley-reserves.gpkg"
        package.unlink(missing_ok=True)
        subprocess.run(["ogr2ogr", "-t_srs", "EPSG:32633", "-nln", "reserves", "-lco", "SPATIAL_INDEX=NO", "-lco",
                        "DESCRIPTION=Synthetic reserves", "--config", "OGR_SQLITE_PRAGMA", "page_size=1024",
                        "--config", "OGR_CURRENT_DATE", "2000-01-01T00:00:00.000Z", package, outlines], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
