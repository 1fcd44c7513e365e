"""Polygons as habitats and coefficients, against closed forms."""
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import answer, complaint, ecotone, write
from scipy.optimize import brentq
from scipy.special import jv, jvp, yv, yvp

CORNER = np.array([4321000.0, 3210000.0])  # the centre of EPSG:3035, where it keeps lengths
EXPERIMENT = """
model: {name: custom, reactions: {u: 0}}
domain: {file: shape.geojson, cell_size: 50}
species: {u: {diffusion: 0, initial: 1}}
time: {end: 1}
eigen: {diffusion: 1e6, weight: 0, boundary: dirichlet}
"""
ROBIN_LENGTH = 300
BOUNDARIES = {"dirichlet": "dirichlet", "neumann": "neumann", "robin": f"{{type: robin, a: 1, b: {ROBIN_LENGTH}}}"}


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    write(EXPERIMENT)


def ring(points, angle=0.0):
    turned = np.array(points, dtype=float) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return (np.vstack([turned, turned[:1]]) + CORNER).tolist()


def box(left, bottom, right, top, angle=0.0):
    return ring([(left, bottom), (right, bottom), (right, top), (left, top)], angle)


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    return ring(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def feature(coordinates, kind="Polygon", **fields):
    return {"type": "Feature", "properties": fields, "geometry": {"type": kind, "coordinates": coordinates}}


def save(*features, name="shape.geojson"):
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3035"}}
    return write(json.dumps({"type": "FeatureCollection", "crs": system, "features": features}), name)


def convert(name, *options, source="shape.geojson"):
    subprocess.run(["ogr2ogr", *options, name, source], check=True, capture_output=True)
    return name


def eigen(ranks=1, **sets):
    return answer("eigen", "experiment.yaml", sets={key.replace("__", "."): sets[key] for key in sets}, ranks=ranks)


def warnings(**sets):
    return "\n".join(answer("check", "experiment.yaml", sets=sets)["warnings"])


def robin_wavenumber(length):
    return brentq(lambda k: k * ROBIN_LENGTH * np.tan(k * length / 2) - 1, 1e-9, np.pi / length * (1 - 1e-9))


def annulus_wavenumber(a, b, order):
    """The least k for which a Bessel function has a w + b dw/dn = 0 at the radii 300 and 900."""
    def condition(k, radius, outward):
        return [a * f(order, k * radius) + outward * b * k * slope(order, k * radius)
                for f, slope in [(jv, jvp), (yv, yvp)]]

    def determinant(k):
        return np.linalg.det([condition(k, 300, -1), condition(k, 900, 1)])
    steps = np.linspace(1e-4, 1e-2, 100)
    first = np.flatnonzero(np.diff(np.sign([determinant(k) for k in steps])))[0]
    return brentq(determinant, steps[first], steps[first + 1], xtol=1e-15)


RECTANGLE = [box(0, 0, 1600, 1000, angle=0.4)]
TRIANGLE = [ring([(0, 0), (2000, 0), (1000, 1000 * np.sqrt(3))], angle=0.15)]
ANNULUS = [circle(900), circle(300)]
# The Laplacian's least eigenvalue that is not zero.
CASES = [
    (RECTANGLE, "dirichlet", "gpkg", (np.pi / 1600) ** 2 + (np.pi / 1000) ** 2),
    (RECTANGLE, "robin", "shp", robin_wavenumber(1600) ** 2 + robin_wavenumber(1000) ** 2),
    (RECTANGLE, "neumann", "geojson", (np.pi / 1600) ** 2),
    (TRIANGLE, "dirichlet", "geojson", 16 * np.pi**2 / 3 / 2000**2),
    (TRIANGLE, "neumann", "shp", 16 * np.pi**2 / 9 / 2000**2),
    (ANNULUS, "dirichlet", "shp", annulus_wavenumber(1, 0, 0) ** 2),
    (ANNULUS, "robin", "geojson", annulus_wavenumber(1, ROBIN_LENGTH, 0) ** 2),
    (ANNULUS, "neumann", "gpkg", annulus_wavenumber(0, 1, 1) ** 2),
]


@pytest.mark.parametrize("rings, boundary, ending, exact", CASES, ids=[f"{case[1]}-{case[2]}" for case in CASES])
def test_an_eigenvalue_converges_at_second_order(rings, boundary, ending, exact):
    name = save(feature(rings))
    if ending != "geojson":
        name = convert("shape." + ending)
    errors = []
    for size in [40, 10]:
        found = eigen(domain=f"{{file: {name}, cell_size: {size}}}", eigen__boundary=BOUNDARIES[boundary],
                      eigen__count=2 if boundary == "neumann" else 1)
        errors.append(abs(found["spectrum_grid"][-1] / (-1e6 * exact) - 1))
        assert abs(found["spectrum"][-1] + 1e6 * exact) <= found["spectrum_error"][-1]
    assert np.log2(errors[0] / errors[1]) / 2 > 1.8 and errors[1] < 5e-4


def total(**sets):
    """The integral over the habitat of the initial state, which is 1 unless it is set."""
    return answer("run", "experiment.yaml", "--overwrite", sets=sets)["final"]["u"]["total"]


def test_parts_are_patches_on_any_number_of_ranks():
    save(feature([RECTANGLE, [box(2500, 0, 3100, 600, angle=0.4)]], "MultiPolygon"))
    one, three = ([patch["sigma1"] for patch in eigen(ranks)["patches"]] for ranks in [1, 3])
    assert one == pytest.approx([-1e6 * CASES[0][3], -2e6 * (np.pi / 600) ** 2], rel=2e-3)
    assert three == pytest.approx(one, rel=1e-7)


def test_neighbours_in_degrees_leave_no_crack():
    """Two parcels meet part way along the edge of a third. A crack would be a lethal edge."""
    whole = [ring([(0, 0), (16000, 0), (16000, 10000), (0, 10000)], angle=0.4)]
    save(feature(whole))
    corners = np.array(json.loads(Path(convert("degrees.geojson", "-t_srs", "EPSG:4326")).read_text())
                       ["features"][0]["geometry"]["coordinates"][0])
    a, b, c, d = corners[:4]
    stop = a + (c - a) / 3
    parcels = [feature([np.round([*one, one[0]], 7).tolist()]) for one in [(a, b, c), (a, stop, d), (stop, c, d)]]
    write(json.dumps({"type": "FeatureCollection", "features": parcels}), "parcels.geojson")
    found = eigen(domain="{file: parcels.geojson, cell_size: 500}", eigen__boundary="{type: robin, a: 1, b: 3000}")
    assert found["patches"] == [] and found["sigma1"] == pytest.approx(-1e4 * CASES[1][3], rel=1e-3)
    assert warnings(domain="{file: parcels.geojson, cell_size: 500}") == ""


def test_a_field_is_integrated_exactly_and_the_later_feature_holds():
    save(feature([box(-1000, -1000, 1000, 1000)]))
    save(feature([box(0, 0, 410, 330, angle=0.4)], grade=3), feature([box(300, 0, 520, 330, angle=0.4)], grade=5),
         feature([box(-700, -700, -500, -500)], grade=None), name="zones.geojson")
    sets = {"species.u.initial": "{file: zones.geojson, field: grade, fill: 1}"}
    assert total(**sets) == pytest.approx(2000**2 + 330 * (2 * 300 + 4 * 220), rel=1e-7)
    text = warnings(**{"eigen.weight": sets["species.u.initial"]})
    assert "overlap on an area of 3.63e+04" in text and "is 5, not 3" in text and "'grade' is empty" in text


def test_curves_heights_and_invalid_rings_keep_their_area():
    def area(text):
        write(f'id,WKT\n1,"{text}"\n', "shape.txt.csv")
        return total(domain=f"{{file: {convert('shape.gpkg', '-overwrite', source='shape.txt.csv')}, cell_size: 1}}")
    assert area("CURVEPOLYGON(CIRCULARSTRING(0 0,20 0,0 0))") == pytest.approx(100 * np.pi, rel=1e-5)
    assert area("POLYGON ZM((0 0 5 1,9 1 6 1,0 8 7 1,0 0 5 1))") == pytest.approx(36, rel=1e-7)
    assert area("GEOMETRYCOLLECTION(POINT(50 50),POLYGON((0 0,9 1,0 8,0 0)))") == pytest.approx(36, rel=1e-7)
    assert "points and lines have no area" in warnings(domain="{file: shape.gpkg, cell_size: 1}")
    assert area("POLYGON((0 0,10 10,10 0,0 10,0 0))") == pytest.approx(50, rel=1e-7)
    assert "Self-intersection" in warnings(domain="{file: shape.gpkg, cell_size: 1}")


def test_what_the_cells_cannot_resolve_is_named_with_a_size_that_can():
    save(feature([box(0, 0, 1000, 1000), box(500, 500, 520, 520)]), feature([box(1030, 0, 2000, 1000)]),
         feature([box(2500, 490, 2540, 530)]))
    text = warnings()
    assert "1 part is too narrow" in text and "40 wide, at x = 4323520, y = 3210510" in text
    assert "1 hole is too narrow" in text and "cell_size of 14 " in text and "1 gap is too narrow" in text
    assert warnings(**{"domain.cell_size": 14}) == ""
    assert len(eigen(domain__cell_size=21)["patches"]) == 3


def test_a_part_narrower_than_a_cell_refutes_nothing():
    save(feature([box(0, 0, 600, 500, angle=0.3)]), feature([box(1000, 0, 1010, 900, angle=0.05)]))
    sets = {"model.reactions.u": "u*(1 - u)", "species.u": "{diffusion: 2000, boundary: dirichlet}", "time.end": 50,
            "domain.cell_size": 60}
    checks = answer("verify", "experiment.yaml", sets=sets, ranks=2)["checks"]
    status = {(check.get("patch"), check["name"].split()[0]): check["status"] for check in checks}
    assert {status[patch, "persistence"] for patch in [None, 1, 2]} == {status[1, "rate"]} == {"agrees"}


def test_a_bad_file_is_refused_by_its_cause():
    def refusal(**sets):
        return complaint("check", "experiment.yaml", sets=sets)
    save(feature(RECTANGLE, kind="Polygon", cover="forest", grade=2))
    convert("two.gpkg", "-nln", "core")
    convert("two.gpkg", "-update", "-nln", "buffer")
    assert "name one with 'layer': core, buffer" in refusal(**{"domain.file": "two.gpkg"})
    assert "'rim'; the layers are core, buffer" in refusal(**{"domain.file": "two.gpkg", "domain.layer": "rim"})
    ecotone("check", "experiment.yaml", sets={"domain.file": "two.gpkg", "domain.layer": "buffer"})
    assert "the fields are cover, grade" in refusal(**{"eigen.weight": "{file: shape.geojson, field: area}"})
    assert "it is 'forest'" in refusal(**{"eigen.weight": "{file: shape.geojson, field: cover}"})
    short = Path(convert("short.shp"))
    short.write_bytes(short.read_bytes()[:-30])
    assert "cut short" in refusal(**{"domain.file": "short.shp"})
    save(feature(RECTANGLE[0], "LineString"))
    assert "no polygons, but a LINESTRING" in refusal()
