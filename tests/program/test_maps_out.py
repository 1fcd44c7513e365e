"""patches.csv and GeoTIFFs, as a spreadsheet and GDAL read them."""
import errno
import json
from pathlib import Path

import numpy as np
import pytest
from gis import epsg, gdal, info, pixels, values_at, write_grid
from harness import TURING, answer, complaint, contents, ecotone, frame, frames, table, write

# Squares of side L with lethal edges. The prey's rate is 1 - 2 pi^2 d / L^2, so it needs L > 444.
SQUARES = """
model: {name: custom, reactions: {prey: "prey*(1 - prey - predator)", predator: "predator*(prey - 0.25)"}}
domain: {file: map.asc}
species:
  prey: {diffusion: 10000, boundary: dirichlet, initial: 0.5}
  predator: {diffusion: 10000, boundary: dirichlet, initial: 0.1}
time: {end: 2}
output: {every: 1, formats: [hdf5, geotiff]}
"""
IDS = np.zeros((15, 26))
IDS[1:13, 12:24], IDS[8:14, 1:7], IDS[1:4, 2:5] = 1, 2, 3
FIELDS = ["prey invading empty habitat", "predator invading empty habitat", "prey alone", "predator invading prey"]
CLOSED = {"species.prey.boundary": "neumann", "species.predator.boundary": "neumann"}


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    write_grid(np.sign(IDS))
    write(SQUARES)


def analyze(*words, **options):
    return answer("analyze", "experiment.yaml", "--output", "out", *words, **options)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_table_and_the_maps_show_each_patch(ranks):
    patches = analyze(ranks=ranks)["patches"]
    rows = table("out/patches.csv")
    assert list(rows[0])[:5] == ["id", "area", "x", "y", "verdict"]
    assert [[float(row[key]) for key in ["id", "area", "x", "y"]] for row in rows] == [
        pytest.approx(row) for row in [[1, 1200**2, 501800, 4100800], [2, 600**2, 500400, 4100400],
                                       [3, 300**2, 500350, 4101250]]]
    assert [(row["verdict"], row["dies_out"]) for row in rows] == [
        ("permanent", ""), ("not-permanent", "predator"), ("not-permanent", "prey predator")]
    for row, patch in zip(rows, patches, strict=True):
        rate, error = float(row["sigma_prey_into_empty"]), float(row["sigma_prey_into_empty_error"])
        assert (int(row["id"]), rate) == (patch["id"], patch["invasions"][0]["sigma"])
        assert abs(rate - (1 - 2 * np.pi**2 * 10000 / patch["area"])) <= error < 0.1
    assert rows[2]["sigma_predator_into_prey"] == ""

    np.testing.assert_equal(pixels("out/patches.tif"), IDS)
    np.testing.assert_equal(pixels("out/verdict.tif"), IDS)  # as it happens
    band = info("out/verdict.tif")["bands"][0]
    assert band["categories"][1] == "permanent" and band["colorTable"]["entries"][1] == [0, 114, 178, 255]
    assert band["noDataValue"] == 0
    stored = frame("out/analysis/000000.h5")
    for name in FIELDS:
        path = f"out/{name.replace(' ', '_')}.tif"
        np.testing.assert_equal(pixels(path), np.where(IDS > 0, stored[name][::-1], np.nan))
        assert info(path)["geoTransform"] == info("map.asc")["geoTransform"]
        assert info(path)["bands"][0]["description"] == name


def test_patches_that_need_no_fields_are_mapped_too():
    analyze(sets=CLOSED, ranks=2)
    assert [row["verdict"] for row in table("out/patches.csv")] == ["permanent"] * 3
    np.testing.assert_equal(pixels("out/patches.tif"), IDS)
    np.testing.assert_equal(pixels("out/verdict.tif"), np.sign(IDS))


@pytest.mark.parametrize("sets", [{}, CLOSED], ids=["open", "closed"])
def test_a_connected_habitat_is_one_patch(sets):
    write_grid(1 * (IDS == 1))
    analyze(sets=sets)
    [row] = table("out/patches.csv")
    assert [float(row[key]) for key in ["id", "area", "x", "y"]] == pytest.approx([1, 1200**2, 501800, 4100800])
    np.testing.assert_equal(pixels("out/patches.tif"), IDS == 1)


@pytest.mark.parametrize("domain, place", [
    ("{size: [40, 30], origin: [2, 0], cells: [100000, 100000]}", ["1200", "22", "15"]),
    ("{size: [40], cells: [10]}", ["40", "20", ""]), ("{size: [2, 4, 6], cells: [2, 2, 2]}", ["48", "1", "2", "3"])])
def test_a_box_is_one_patch(domain, place):
    write(TURING)
    analyze(sets={"domain": domain})
    [row] = table("out/patches.csv")
    assert list(row.values())[:len(place) + 2] == ["1", *place, "permanent"]


def test_a_tall_map_is_written_in_several_parts():
    values = np.arange(1, 1 + 600 * 5).reshape(600, 5)
    write_grid(values)
    ecotone("run", "experiment.yaml", ranks=3, sets={"species.prey.initial": "{file: map.asc}", "time.end": 1e-9})
    np.testing.assert_allclose(pixels("out/fields/000000_prey.tif"), values, rtol=1e-14)


def test_a_run_writes_a_map_of_each_species_in_each_frame_and_continues():
    ecotone("run", "experiment.yaml", sets={"time.end": 1})
    assert "output.formats" in complaint("run", "experiment.yaml", "--restart", sets={"output.formats": "[hdf5]"})
    ecotone("run", "experiment.yaml", "--restart", ranks=2)
    assert len(frames()) == 3
    for number, stored in enumerate(frames()):
        for name in ["prey", "predator"]:
            np.testing.assert_equal(pixels(f"out/fields/{number:06}_{name}.tif"),
                                    np.where(IDS > 0, stored[name][::-1], np.nan))
    ecotone("run", "experiment.yaml", "--overwrite", sets={"time.end": 1, "output.formats": "[geotiff]"})
    assert sorted(path.name for path in Path("out/fields").iterdir()) == [
        f"00000{number}_{name}.tif" for number in range(2) for name in ["predator", "prey"]]


def test_eigen_writes_its_functions():
    write("domain: {size: [2, 1], cells: [12, 8]}\neigen: {diffusion: 1, weight: 1, boundary: dirichlet}\n"
          "output: {formats: [geotiff]}")
    ecotone("eigen", "experiment.yaml", "--output", "out")
    exact = np.outer(np.sin(np.pi * (np.arange(8) + 0.5) / 8), np.sin(np.pi * (np.arange(12) + 0.5) / 12))
    np.testing.assert_allclose(pixels("out/psi1.tif"), exact / exact.max(), atol=0.01)
    assert info("out/psi1.tif")["cornerCoordinates"]["upperRight"] == [2, 1]


def test_names_stay_text_and_make_safe_files():
    names = ["=cmd;..\\a b", "=CMD;..*a b", "é" * 100]
    write(json.dumps({"model": {"name": "custom", "reactions": {name: 0 for name in names}},
                      "domain": {"size": [2, 2], "cells": [2, 2]}, "time": {"end": 1},
                      "species": {name: {"diffusion": 0, "initial": k} for k, name in enumerate(names)},
                      "output": {"every": 1, "formats": ["geotiff"]}}, ensure_ascii=False))
    ecotone("run", "experiment.yaml")
    found = {info(path)["bands"][0]["description"]: (path.name, pixels(path)[0, 0])
             for path in Path("out/fields").glob("000000*")}
    assert [found[name + " at t = 0"] for name in names] == [
        ("000000__cmd_._a_b.tif", 0), ("000000__CMD_._a_b_2.tif", 1), ("000000_" + "é" * 100 + ".tif", 2)]
    write("model: {name: custom, reactions: {'=1+1': '-`=1+1`'}}\nspecies: {'=1+1': {initial: 1}}")
    analyze()
    assert table("out/patches.csv")[0]["dies_out"] == "'=1+1"


def test_only_ecotones_own_maps_are_replaced():
    write("mine", "out/landcover.tif")
    analyze()
    write("QGIS's statistics", "out/prey_alone.tif.aux.xml")
    assert "--overwrite" in complaint("analyze", "experiment.yaml", "--output", "out")
    analyze("--overwrite")
    analyze("--overwrite", sets={"output.formats": "[hdf5]"})
    assert sorted(path.name for path in Path("out").glob("*.tif*")) == ["landcover.tif", "prey_alone.tif.aux.xml"]
    for name in ["patches.tif", "verdict.tif", "prey_alone.tif"]:
        write("mine", f"out/{name}")
        before = contents()
        assert name in complaint("analyze", "experiment.yaml", "--output", "out", "--overwrite")
        assert contents() == before
        Path("out", name).unlink()


@pytest.mark.parametrize("call, name, ranks", [("write", "prey_alone.tif", 2), ("sync", "verdict.tif", 1),
                                               ("rename", "patches.tif", 1), ("close", "patches.csv", 1)])
def test_a_map_that_cannot_be_written_is_an_output_failure(call, name, ranks):
    fault = {"call": call, "name": name, "rank": 0, "number": 0, "errno": errno.ENOSPC}
    text = complaint("analyze", "experiment.yaml", "--output", "out", status=4, fault=fault, ranks=ranks)
    assert name in text and "No space left" in text
    assert not [path for path in contents() if name in path or path == "analysis.json"]


def place(crs, transform):
    """The squares as map.tif, with this geotransform."""
    write(f"""<VRTDataset rasterXSize="26" rasterYSize="15"><SRS>{crs}</SRS>
        <GeoTransform>{', '.join(map(str, transform))}</GeoTransform><VRTRasterBand dataType="Byte" band="1">
        <NoDataValue>0</NoDataValue><SimpleSource><SourceFilename>map.asc</SourceFilename></SimpleSource>
        </VRTRasterBand></VRTDataset>""", "map.vrt")
    gdal("gdal_translate", "map.vrt", "map.tif")
    return {"domain.file": "map.tif"}


@pytest.mark.parametrize("crs, transform", [
    pytest.param("EPSG:3035", [4321000, 100, 0, 3210000, 0, -100], id="northing first"),
    pytest.param("EPSG:3857", [1113000, 200, 0, 8400000, 0, -200], id="stretched"),
    pytest.param("EPSG:32633", [500000, 80, 60, 5300000, 60, -80], id="turned"),
    pytest.param("EPSG:32633", [500000, 100, 0, 5300000, 0, 100], id="south up"),
    pytest.param("EPSG:4326", [10, 0.0018, 0, 60, 0, -0.0009], id="degrees")])
def test_maps_lie_on_their_input(crs, transform):
    analyze(sets=place(crs, transform) | {"output.formats": "[geotiff]"})
    corners = [sorted(info(path)["wgs84Extent"]["coordinates"][0][:4]) for path in ["map.tif", "out/patches.tif"]]
    np.testing.assert_allclose(*corners, atol=2e-7, rtol=0)
    x0, xi, xj, y0, yi, yj = transform
    centres = [(x0 + xi * (i + 0.5) + xj * (j + 0.5), y0 + yi * (i + 0.5) + yj * (j + 0.5))
               for j, i in np.ndindex(IDS.shape)]
    assert values_at("out/patches.tif", centres, "-l_srs", crs) == list(IDS.flat)
    rows = table("out/patches.csv")
    assert [float(row["area"]) for row in rows] == pytest.approx([1200**2, 600**2, 300**2], rel=0.01)
    assert values_at("map.tif", [(row["longitude"], row["latitude"]) for row in rows], "-wgs84") == [1, 1, 1]
    assert values_at("out/patches.tif", [(row["x"], row["y"]) for row in rows]) == [1, 2, 3]
    if crs != "EPSG:4326":  # which gives way to a local projection
        assert epsg("out/patches.tif") == crs
        assert [(float(row["x"]), float(row["y"])) for row in rows] == [
            pytest.approx(np.mean(np.array(centres)[IDS.flat == k], axis=0), abs=0.01) for k in [1, 2, 3]]


def test_frames_have_a_stretched_maps_own_coordinates_and_can_start_a_run():
    sets = place("EPSG:3857", [1113000, 200, 0, 8400000, 0, -200]) | {"time.end": 1}
    ecotone("run", "experiment.yaml", sets=sets)
    last = frames()[-1]
    np.testing.assert_allclose(last["x"], 1113100 + 200 * np.arange(26), rtol=1e-13)
    np.testing.assert_allclose(last["y"][::-1], 8399900 - 200 * np.arange(15), rtol=1e-13)
    ecotone("run", "experiment.yaml", "--output", "on",
            sets=sets | {"species.prey.initial": "{file: out/fields/000001.h5, dataset: prey}"})
    np.testing.assert_allclose(frames("on")[0]["prey"], last["prey"], rtol=1e-12)


@pytest.mark.parametrize("domain", ["{size: [9], cells: [9]}", "{size: [2, 2, 2], cells: [2, 2, 2]}"])
def test_only_a_plane_can_be_a_geotiff(domain):
    assert "geotiff needs a domain in two" in complaint("run", "experiment.yaml", sets={"domain": domain})
