"""One small map, saved as people save it. Each form must give the eigenvalue of the plain one, or name its fault."""
import gzip
import tarfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from harness import answer, complaint, ecotone, write
from osgeo import gdal

gdal.UseExceptions()
CLEAN = """ncols 5
nrows 4
xllcorner 400000
yllcorner 5000000
cellsize 2
NODATA_value -9999
-9999 1 2 2 1
1 1.5 3 2 1
1 2 2 0.5 -9999
-9999 1 1 1 -9999
"""
VALUES = np.loadtxt(CLEAN.splitlines()[6:])
HOLES = VALUES == -9999
SIGMA = 2.2077362136
EIGEN = "domain: {file: clean.asc}\neigen: {weight: {file: clean.asc}, boundary: dirichlet}"


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    write(CLEAN, "clean.asc")
    write(EIGEN)


def both(source):
    return {"domain": source, "eigen.weight": source}


def sigma(sets, **options):
    return answer("eigen", "experiment.yaml", sets=sets, **options)["sigma1_grid"]


def geotiff(name, values, kind=gdal.GDT_Float32, transform=(400000, 2, 0, 5000008, 0, -2), options=()):
    dataset = gdal.GetDriverByName("GTiff").Create(name, values.shape[1], values.shape[0], 1, kind, list(options))
    dataset.SetGeoTransform(transform)
    dataset.GetRasterBand(1).WriteArray(values)
    return dataset


def hdf5(name, **variables):
    with h5py.File(name, "w") as file:
        for axis, centres in {"x": 400001. + 2 * np.arange(5), "y": 5000007. - 2 * np.arange(4)}.items():
            file[axis] = centres
            file[axis].make_scale(axis)
            file[axis].attrs["standard_name"] = f"projection_{axis}_coordinate"
        for key, (values, attributes) in variables.items():
            file[key] = values
            file[key].attrs.update(attributes)
            for dimension, axis in zip(file[key].dims, "yx"):
                dimension.attach_scale(file[axis])


def test_packed_files():
    gdal.Translate("map.tif", "clean.asc", creationOptions=["COMPRESS=LZW", "TILED=YES"])
    hdf5("map.h5", quality=(VALUES, {"_FillValue": -9999}))
    for name in ["clean.asc", "map.tif", "map.h5"]:
        Path(name + ".gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    with zipfile.ZipFile("map.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("map.tif", "download/map.tif")
        archive.writestr("download/legend.csv", "1,forest")
        archive.writestr("__MACOSX/download/._map.tif", "")
    with tarfile.open("map.tar.gz", "w:gz") as archive:
        archive.add("clean.asc")
    before = set(Path().iterdir())
    for name in ["map.tif", "clean.asc.gz", "map.tif.gz", "map.h5.gz", "map.zip", "map.tar.gz"]:
        assert sigma(both(f"{{file: {name}}}")) == pytest.approx(SIGMA, abs=1e-9), name
    assert set(Path().iterdir()) == before
    with zipfile.ZipFile("map.zip", "a") as archive:
        archive.write("clean.asc")
    text = complaint("eigen", "experiment.yaml", sets=both("{file: map.zip}"))
    assert "'dataset': clean.asc, download/map.tif" in text
    assert sigma(both("{file: map.zip, dataset: clean.asc}")) == pytest.approx(SIGMA, abs=1e-9)
    Path("cut.asc.gz").write_bytes(Path("clean.asc.gz").read_bytes()[:-20])
    assert "cut short" in complaint("eigen", "experiment.yaml", sets=both("{file: cut.asc.gz}"))


def test_scale_offset_masks_and_orientation():
    packed = np.where(HOLES, -1, (VALUES + 4) * 2).astype("i2")
    dataset = geotiff("scaled.tif", packed, gdal.GDT_Int16)
    band = dataset.GetRasterBand(1)
    band.SetScale(0.5), band.SetOffset(-4), band.SetNoDataValue(-1)
    dataset = geotiff("masked.tif", np.where(HOLES, 7, VALUES))
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~HOLES)
    dataset = geotiff("signed.tif", np.where(HOLES, 128, VALUES * 2), gdal.GDT_Byte, options=["PIXELTYPE=SIGNEDBYTE"])
    dataset.GetRasterBand(1).SetNoDataValue(-128), dataset.GetRasterBand(1).SetScale(0.5)
    dataset = geotiff("flipped.tif", np.where(HOLES, np.nan, VALUES)[::-1, ::-1], transform=(400010, -2, 0, 5e6, 0, 2))
    del band, dataset
    gdal.Translate("scaled.asc", "scaled.tif")
    hdf5("cf.h5", quality=(packed, {"scale_factor": 0.5, "add_offset": -4, "valid_range": [0, 99]}))
    for name in ["scaled.tif", "scaled.asc", "masked.tif", "signed.tif", "flipped.tif", "cf.h5"]:
        assert sigma({"eigen.weight.file": name}) == pytest.approx(SIGMA, abs=1e-9), name
        assert sigma({"domain.file": name}) == pytest.approx(SIGMA, abs=1e-9), name


def test_netcdf_lists_its_variables():
    hdf5("map.nc", quality=(VALUES, {"_FillValue": -9999.}), rain=(VALUES * 0, {}))
    assert "dataset: NAME}: quality, rain" in complaint("eigen", "experiment.yaml", sets=both("{file: map.nc}"))
    assert sigma(both("{file: map.nc, dataset: quality}"), ranks=2) == pytest.approx(SIGMA, abs=1e-9)


def test_netcdf_as_xarray_writes_it():
    axes = {"y": 5000007. - 2 * np.arange(4), "x": 400001. + 2 * np.arange(5)}
    quality = xarray.DataArray(np.where(HOLES, np.nan, VALUES), axes, name="quality")
    packing = {"quality": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    for stored in [quality, quality[::-1].T]:
        stored.to_netcdf("map.nc", engine="h5netcdf", encoding=packing)
        assert sigma({"eigen.weight.file": "map.nc"}) == pytest.approx(SIGMA, abs=1e-9)
    quality.assign_coords(x=[0., 1, 2, 3, 9]).to_netcdf("map.nc", engine="h5netcdf")
    assert "not evenly spaced" in complaint("eigen", "experiment.yaml", sets=both("{file: map.nc}"))
    degrees = quality.assign_coords(x=10 + np.arange(5) / 100, y=50 - np.arange(4) / 100).rename(x="lon", y="lat")
    for name in ["map.nc", "map.h5"]:
        degrees.to_netcdf(name, engine="h5netcdf")
        assert "is in degrees" in ecotone("check", "experiment.yaml", sets=both(f"{{file: {name}}}")).stderr


def test_an_experiment_with_only_an_eigen_section_can_be_checked():
    assert answer("check", "experiment.yaml")["cells"] == 20


def test_corners_that_are_off_by_rounding():
    write(CLEAN.replace("400000", "400000.000001").replace("5000000", "4999999.995"), "shifted.asc")
    assert sigma({"eigen.weight.file": "shifted.asc"}) == pytest.approx(SIGMA, abs=1e-9)
    finer = {"domain.cells": "[7, 9]"}
    assert sigma(finer | {"eigen.weight.file": "shifted.asc"}) == sigma(finer)


def test_a_header_that_disagrees_with_raw_values():
    gdal.Translate("map.img", "clean.asc", format="ENVI")
    Path("map.img").write_bytes(Path("map.img").read_bytes()[:-8])
    assert "row 4 is cut short" in complaint("eigen", "experiment.yaml", sets=both("{file: map.img}"))


def test_classes_say_what_is_habitat():
    geotiff("cover.tif", np.where(HOLES, 11, VALUES * 10 + 30), gdal.GDT_Byte)
    write("Quality;\nclass;value\n35;0,5\n40;1\n45;1,5\n50;2\n60;3\n11;0\n", "table.csv")
    assert sigma(both("{file: cover.tif, classes: table.csv}"), ranks=2) == pytest.approx(SIGMA, abs=1e-9)
    inside = {"domain.file": "cover.tif", "domain.inside": "{file: cover.tif, classes: [35, 40, 45, 50, 60]}"}
    assert sigma(inside) == pytest.approx(SIGMA, abs=1e-9)
    lacking = both("{file: cover.tif, classes: {11: 0, 35: 1, 40: 1, 45: 1, 50: 1}}")
    assert "cover.tif has the class 60" in complaint("eigen", "experiment.yaml", sets=lacking, ranks=2)


def test_a_class_table_is_an_input():
    write("1,1\nother,2\n", "table.csv")
    write("""
model: {name: custom, reactions: {u: -u}}
domain: {file: clean.asc}
species: {u: {diffusion: 1, initial: {file: clean.asc, classes: table.csv}}}
time: {end: 1}
""")
    ecotone("run", "experiment.yaml")
    write("1,1\nother,3\n", "table.csv")
    assert "species.u.initial.classes was" in complaint("run", "experiment.yaml", "--restart")
    write("1,1\nother,3\n", "out/series.csv")
    sets = {"species.u.initial.classes": "out/series.csv"}
    assert "is an input" in complaint("run", "experiment.yaml", "--overwrite", sets=sets)
