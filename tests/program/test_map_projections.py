"""One disk on the ground, drawn in many coordinate systems. Its area, shape and place must not depend on them."""
import json

import numpy as np
import pytest
from harness import answer, complaint, ecotone, frames, write
from osgeo import gdal, osr

gdal.UseExceptions()
STILL = """
model: {name: custom, reactions: {one: 0, east: 0, north: 0}}
domain: {file: map.tif}
species:
  one: {diffusion: 0, initial: 1}
  east: {diffusion: 0, initial: x, signed: true}
  north: {diffusion: 0, initial: y, signed: true}
time: {end: 1}
output: {every: 1}
eigen: {weight: 0, boundary: dirichlet}
"""
DISK = 5.783185962947  # the first zero of J0, squared
SINUSOIDAL = "+proj=sinu +R=6371007.181"


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    write(STILL)


def system(text):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(text)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def moved(source, target, x, y):
    points = np.column_stack([np.ravel(x), np.ravel(y)])
    result = np.array(osr.CoordinateTransformation(system(source), system(target)).TransformPoints(points))
    return result[:, 0].reshape(np.shape(x)), result[:, 1].reshape(np.shape(x))


def save(name, values, transform, crs):
    dataset = gdal.GetDriverByName("GTiff").Create(name, values.shape[1], values.shape[0], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform([float(term) for term in transform])
    dataset.SetProjection(system(crs).ExportToWkt() if crs else "")
    dataset.GetRasterBand(1).WriteArray(values)


def ground(place, crs):
    """True distances from a place, on the ellipsoid of `crs`."""
    shape = system(crs)
    return f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +a={shape.GetSemiMajor()} +b={shape.GetSemiMinor()}"


def draw(name, crs, place, radius, value, pixels=120, turn=0):
    """`value` of the metres east and north of a place. Returns the coordinates of the pixels."""
    angles = np.linspace(0, 2 * np.pi, 64)
    x, y = moved(ground(place, crs), crs, 1.1 * radius * np.cos(angles), 1.1 * radius * np.sin(angles))
    if system(crs).IsGeographic():
        x = place[0] + (x - place[0] + 180) % 360 - 180
    axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * [np.ptp(x), -np.ptp(y)] / pixels
    corner = np.array([x.min() + x.max(), y.min() + y.max()]) / 2 - axes.sum(axis=1) * pixels / 2
    x, y = corner[:, None, None] + np.tensordot(axes, np.indices((pixels, pixels))[::-1] + 0.5, 1)
    save(name, value(*moved(crs, ground(place, crs), x, y)), [corner[0], *axes[0], corner[1], *axes[1]], crs)
    return x, y


def disk(radius):
    return lambda east, north: np.where(np.hypot(east, north) < radius, 1, np.nan)


@pytest.mark.parametrize("crs, place, radius, turn, unit, note", [
    ("EPSG:3857", (10, 60), 5e3, 0, 1, "stretches lengths here by a factor of 1.99"),
    ("EPSG:4087", (10, 60), 5e3, 0, 1, "in x and 0.999"),
    ("EPSG:3857", (10, 60), 2e5, 0, 1, "unevenly"),
    (SINUSOIDAL, (40, 50), 5e3, 0, 1, "aslant"),
    ("EPSG:3035", (-9, 38), 5e3, 0, 1, "aslant"),
    ("EPSG:32633", (15, 50), 5e3, 0.5, 1, "rotated"),
    ("EPSG:2263", (-74, 40.7), 5e3, 0, 1200 / 3937, "US survey foot"),
    ("EPSG:4326", (10, 60), 5e3, 0, 1, "in degrees"),
    ("EPSG:4326", (180, -40), 2e5, 0, 1, "equal-area"),
])
def test_lengths_are_those_on_the_ground_and_coordinates_are_the_maps(crs, place, radius, turn, unit, note):
    draw("map.tif", crs, place, radius, disk(radius), turn=turn)
    done = ecotone("run", "experiment.yaml", "--json", sets={"output.formats": "[hdf5, geotiff]"})
    assert note in done.stderr
    final = json.loads(done.stdout)["final"]
    assert final["one"]["total"] == pytest.approx(np.pi * (radius / unit)**2, rel=0.004)
    angles = np.linspace(0, 2 * np.pi, 360)
    rim = moved(ground(place, crs), crs, radius * np.cos(angles), radius * np.sin(angles))
    for name, along in zip(["east", "north"], [(-radius, radius)] * 2 if crs == "EPSG:4326" else rim):
        extent = pytest.approx((min(along), max(along)), abs=np.ptp(along) / 60)  # two pixels
        assert (final[name]["min"], final[name]["max"]) == extent
    # Only a round disk has this eigenvalue for its area. Its staircase costs 1%.
    assert answer("eigen", "experiment.yaml")["sigma1_grid"] == pytest.approx(-DISK / (radius / unit)**2, rel=0.015)
    again = answer("run", "experiment.yaml", "--output", "again",
                   sets={"species.north.initial": "{file: out/fields/000001.h5}"})
    assert again["final"]["north"] == pytest.approx(final["north"], rel=1e-12, abs=1e-3)


@pytest.mark.parametrize("crs, place, turn", [
    ("EPSG:32633", (15, 50), 0), ("EPSG:32633", (15, 50), 0.5), ("EPSG:32633", (15, 50), 2.5),
    ("EPSG:3857", (10, 60), 0), (SINUSOIDAL, (40, 50), 0)])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_velocity_is_a_speed_on_the_ground_along_the_maps_axes(crs, place, turn, axis):
    draw("map.tif", crs, place, 5e3, disk(5e3), pixels=60, turn=turn)
    start = np.ravel(moved(ground(place, crs), crs, [0.0], [0.0]))
    write(f"""
model: {{name: custom, reactions: {{one: 0, east: x*one, north: y*one, total: one}}}}
domain: {{file: map.tif}}
species:
  one: {{diffusion: 0, velocity: {[1000 * (k == axis) for k in range(2)]},
        initial: "exp(-((x - {start[0]})^2 + (y - {start[1]})^2)/900^2)"}}
  east: {{diffusion: 0, initial: 0, signed: true}}
  north: {{diffusion: 0, initial: 0, signed: true}}
  total: {{diffusion: 0, initial: 0}}
time: {{end: 1}}
""")
    final = answer("run", "experiment.yaml")["final"]
    halfway = np.array([final["east"]["total"], final["north"]["total"]]) / final["total"]["total"]
    shift = halfway - start
    assert shift[axis] > 0 and abs(shift[1 - axis]) < 0.01 * shift[axis]
    assert np.hypot(*moved(crs, ground(place, crs), *halfway)) == pytest.approx(500, rel=0.01)


def test_web_mercator_in_a_projection_file_and_on_a_box():
    body = "NODATA_value -9\n" + "1 1 1 1 1\n" * 4
    write("ncols 5\nnrows 4\nxllcorner 400000\nyllcorner 8399730\ncellsize 4\n" + body, "map.asc")
    write("\ufeff" + system("EPSG:3857").ExportToWkt(["FORMAT=WKT1_ESRI"]), "map.prj")
    area = 20 * 16 * 0.501259 * 0.500418  # N cos(60)/a and M cos(60)/a on WGS 84
    box = {"domain": "{origin: [400000, 8399730], size: [20, 16], cells: [5, 4]}",
           "species.one.initial": "{file: map.asc}"}
    for sets in [{"domain.file": "map.asc"}, box]:
        final = answer("run", "experiment.yaml", "--overwrite", sets=sets)["final"]
        assert final["one"]["total"] == pytest.approx(area, rel=1e-5)
        assert frames()[0]["x"] == pytest.approx(400002 + 4 * np.arange(5), abs=1e-6)
        assert final["east"]["max"] == pytest.approx(400018, abs=1e-6)


def test_another_coordinate_system_is_brought_onto_the_grid():
    place, radius = (15, 50), 5e3
    x, y = draw("map.tif", "EPSG:32633", place, radius, disk(radius), pixels=20)
    draw("slope.tif", "EPSG:4326", place, 1.2 * radius, lambda east, north: 3 + (east + 2 * north) / radius, pixels=300)
    draw("cover.tif", "EPSG:3035", place, 1.2 * radius, lambda east, north: np.where(east > north, 10, 90), pixels=300)
    sets = {"define": "{cover: {file: cover.tif}, quality: {file: cover.tif, classes: {10: 1, 50: 99, 90: 0}}}",
            "species.one.initial": "{file: slope.tif}", "species.east.initial": "quality",
            "species.north.initial": "cover == 10"}
    ecotone("run", "experiment.yaml", sets=sets)
    ecotone("run", "experiment.yaml", "--output", "three", sets=sets, ranks=3)
    first = frames()[0]
    np.testing.assert_equal(first, frames("three")[0])
    east, north = moved("EPSG:32633", ground(place, "EPSG:32633"), x[::-1], y[::-1])
    inner = np.hypot(east, north) < radius
    np.testing.assert_allclose(first["one"][inner], (3 + (east + 2 * north) / radius)[inner], atol=2e-3)
    reach = np.clip((east - north) / (x[0, 1] - x[0, 0]), -1, 1)
    share = 0.5 + reach - reach * abs(reach) / 2  # of a square, below a diagonal
    np.testing.assert_allclose(first["east"][inner], share[inner], atol=0.03)
    np.testing.assert_allclose(first["north"][inner], share[inner], atol=0.1)


def test_a_map_of_the_world_is_joined_at_its_seam():
    draw("map.tif", "EPSG:27700", (0, 52), 2e5, disk(2e5), pixels=20)
    longitude = np.arange(720) / 2 + 0.25
    save("world.tif", np.tile(np.where(longitude < 180, 3., 1.), (360, 1)), [0, 0.5, 0, 90, 0, -0.5], "EPSG:4326")
    final = answer("run", "experiment.yaml", sets={"species.east.initial": "{file: world.tif}"})["final"]
    assert (final["east"]["min"], final["east"]["max"]) == (1, 3)
    assert final["east"]["total"] == pytest.approx(2 * final["one"]["total"], rel=0.005)


def test_the_domain_takes_another_system_and_cell_size():
    draw("map.tif", "EPSG:4326", (10, 52), 5e3, disk(5e3))
    final = answer("run", "experiment.yaml", sets={"domain.crs": "EPSG:3035", "domain.cell_size": 100})["final"]
    assert final["one"]["total"] == pytest.approx(np.pi * 5e3**2, rel=0.004)
    assert final["east"]["mean"] == pytest.approx(4321000, abs=10) and set(np.diff(frames()[0]["y"])) == {100}
    save("map.tif", np.ones((7, 10)), [0, 30, 0, 210, 0, -30], None)
    final = answer("run", "experiment.yaml", "--overwrite", sets={"domain.cell_size": 80})["final"]
    assert final["one"]["total"] == pytest.approx(300 * 210) and list(frames()[0]["y"]) == [10, 90, 170]


def test_polygons_as_a_coefficient_with_classes():
    save("map.tif", np.ones((10, 10)), [500000, 100, 0, 5001000, 0, -100], "EPSG:32633")

    def triangle(kind, x, y):
        ring = np.column_stack(moved("EPSG:32633", "EPSG:4326", 500000. + np.array(x), 5000000. + np.array(y))).tolist()
        return {"type": "Feature", "properties": {"kind": kind},
                "geometry": {"type": "Polygon", "coordinates": [ring + ring[:1]]}}
    features = [triangle("bog", [50, 450, 50], [50, 50, 350]), triangle("heath", [520, 920, 920], [500, 500, 900])]
    write(json.dumps({"type": "FeatureCollection", "features": features}), "sites.geojson")
    sets = {"species.one.initial": "{file: sites.geojson, field: kind, fill: 1, classes: {bog: 3, heath: 0}}"}
    assert answer("run", "experiment.yaml", sets=sets)["final"]["one"]["total"] == pytest.approx(1e6 + 12e4 - 8e4)
    sets["species.one.initial.classes"] = "{bog: 3}"
    assert "has the class 'heath'" in complaint("check", "experiment.yaml", sets=sets)


def test_what_cannot_be_placed_is_refused_by_name():
    draw("map.tif", "EPSG:4326", (10, 52), 5e3, disk(5e3), pixels=10)
    draw("utm.tif", "EPSG:32632", (10, 52), 5e3, disk(5e3), pixels=10)
    save("bare.tif", np.ones((9, 9)), [9.8, 0.05, 0, 52.2, 0, -0.05], None)
    save("world.tif", np.ones((9, 18)), [-180, 20, 0, 90, 0, -20], "EPSG:4326")
    bare = {"eigen.weight": "{file: bare.tif}"}
    for sets, message in [
        (bare, "bare.tif states no coordinate system (CRS)"),
        (bare | {"domain.file": "utm.tif"}, "It states no coordinate system (CRS)"),
        ({"domain.file": "bare.tif", "eigen.weight": "{file: map.tif}"}, "the domain has no coordinate system (CRS)"),
        ({"domain.file": "bare.tif", "domain.crs": "EPSG:3035"}, "states no coordinate system (CRS)"),
        ({"domain.file": "utm.tif", "domain.crs": "EPSG:4326"}, "degrees are not equal lengths"),
        ({"domain.cell_size": 0.001}, "not in degrees"),
        ({"domain.file": "world.tif"}, "domain.crs"),
        ({"domain": f"{{origin: [3e6, 5e6], size: [9, 9], cell_size: 1, crs: {SINUSOIDAL}}}"}, "set domain.crs"),
    ]:
        assert message in complaint("check", "experiment.yaml", sets=sets)
    ecotone("check", "experiment.yaml", sets=bare | {"eigen.weight.crs": "EPSG:4326"})
    part = "{file: world.tif, crs: EPSG:32632, origin: [4e5, 5e6], size: [3000, 2000]}"
    assert answer("run", "experiment.yaml", sets={"domain": part})["final"]["one"]["total"] == pytest.approx(6e6)
