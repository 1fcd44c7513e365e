"""Maps as habitats, parameters and initial states."""
import errno
import os
import subprocess

import h5py
import numpy as np
import pytest
from harness import answer, complaint, ecotone, frames, write

MAP = """ncols 4
nrows 3
xllcorner 500000
yllcorner 4000000
cellsize 100
NODATA_value -9
1 2 3 -9
4 5 6 7
-9 -9 8 9
"""
SOUTH_FIRST = np.array([[0, 0, 8, 9], [4, 5, 6, 7], [1, 2, 3, 0]])
STILL = """
model: {name: custom, parameters: {r: 0}, reactions: {u: r}}
domain: {file: map.asc}
species: {u: {diffusion: 0, initial: {file: map.asc}}}
time: {end: 1}
output: {every: 1}
"""
BOX = "{origin: [500000, 4000000], size: [400, 300], cells: [4, 3]}"


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    write(MAP, "map.asc")
    write(STILL)


def geotiff(reference):
    subprocess.run(["gdal_translate", "-q", "-a_srs", reference, "map.asc", "map.tif"], check=True)
    return "{file: map.tif}"


def test_every_format_is_placed_with_north_up():
    write("1,2,3,NA\n4,5,6,7\nNA,NA,8,9\n", "map.csv")
    with h5py.File("map.h5", "w") as file:
        file["grade"] = np.where(SOUTH_FIRST > 0, SOUTH_FIRST, np.nan)
        file["x"], file["y"] = 500050 + 100 * np.arange(4), 4000050 + 100 * np.arange(3)
    for source in ["{file: map.asc}", geotiff("EPSG:32633"), "{file: map.csv}", "{file: map.h5}"]:
        sets = {"model.parameters.r": source} | ({} if "csv" in source else {"domain": source})
        summary = answer("run", "experiment.yaml", "--overwrite", sets=sets, ranks=3)
        first, last = frames()
        np.testing.assert_array_equal(first["u"], SOUTH_FIRST)
        np.testing.assert_allclose(last["u"], 2 * SOUTH_FIRST)
        np.testing.assert_array_equal(last["habitat"], SOUTH_FIRST > 0)
        assert list(last["y"]) == [4000050, 4000150, 4000250] and last["x"][0] == 500050
        assert summary["final"]["u"]["total"] == pytest.approx(90 * 100**2)


def test_resampling_keeps_the_total():
    sets = {"domain": BOX, "domain.cells": "[7, 2]", "species.u.initial.fill": 0}
    assert answer("run", "experiment.yaml", sets=sets)["final"]["u"]["total"] == pytest.approx(45 * 100**2)
    assert frames()[0]["u"][0, 0] == pytest.approx(4 / 3)


def test_a_staircase_disk_has_the_perimeter_of_a_disk():
    x, y = np.meshgrid(*[(np.arange(100) - 49.5) / 50] * 2)
    np.savetxt("disk.csv", x**2 + y**2 < 1, "%d", ",")
    write("domain: {size: [2, 2], cells: [100, 100], inside: {file: disk.csv}}\neigen: {boundary: {beta: 0.5}}")
    assert answer("eigen", "experiment.yaml")["lambda1"] == pytest.approx(1.57699273, rel=0.01)


def test_bad_maps_are_refused_with_what_to_do():
    text = complaint("run", "experiment.yaml", sets={"domain": BOX, "domain.size.0": 500})
    assert "does not cover the domain: in x it runs from 500000 to 500400" in text
    text = complaint("run", "experiment.yaml", sets={"domain": BOX}, ranks=2)
    assert "at x = 500050, y = 4000050, inside the habitat, it is NaN" in text
    write(MAP.replace("6", "-6"), "negative.asc")
    text = complaint("run", "experiment.yaml", sets={"species.u.diffusion": "{file: negative.asc}"}, ranks=2)
    assert "x = 5002" in text and "is -6 and must not be negative" in text
    write(MAP[:-12], "short.asc")
    assert "cut short" in complaint("run", "experiment.yaml", sets={"domain.file": "short.asc"})


def test_an_hdf5_error_gives_its_own_cause():
    sets = {"domain": "{file: map.h5}", "species.u.initial": 1}
    with h5py.File("map.h5", "w") as file:  # h5py brings this filter along, and HDF5 itself lacks it
        file.create_dataset("grade", data=np.ones((30, 40)), compression="lzf")
    assert "required filter 'lzf' is not registered" in complaint("run", "experiment.yaml", sets=sets, ranks=2)
    os.truncate("map.h5", 1000)
    assert "damaged (truncated file" in complaint("run", "experiment.yaml", sets=sets)


@pytest.mark.parametrize("name", ["experiment.yaml", "map.csv"])
def test_an_input_that_cannot_be_read_is_not_taken_to_end_there(name):
    write("1,2\n3,4\n", "map.csv")
    fault = {"root": os.getcwd(), "name": name, "call": "read", "errno": errno.EIO, "lasts": "yes"}
    text = complaint("run", "experiment.yaml", sets={"model.parameters.r": "{file: map.csv}"}, fault=fault)
    assert f"{name}: cannot read the file: Input/output error" in text


def test_a_changed_map_blocks_a_restart():
    ecotone("run", "experiment.yaml")
    write(MAP.replace("6", "5"), "map.asc")
    assert "domain.file was" in complaint("run", "experiment.yaml", "--restart")
