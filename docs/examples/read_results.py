"""Reads a run's frames and a sweep's table: read_results.py RUN_DIRECTORY SWEEP_DIRECTORY."""
import csv
import sys
from collections import Counter
from pathlib import Path

import xarray


def read_frames(directory: Path) -> xarray.Dataset:
    """One array for each species, indexed by time and by the cell centres."""
    frames = [xarray.load_dataset(path, engine="h5netcdf") for path in sorted(directory.glob("fields/0*.h5"))]
    return xarray.concat([frame.set_coords("time") for frame in frames], "time")


def read_cases(directory: Path) -> list[dict[str, str]]:
    with open(directory / "sweep.csv", newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


if __name__ == "__main__":
    fields = read_frames(Path(sys.argv[1]))
    print("mean prey at the end:", float(fields["prey"].isel(time=-1).mean()))
    print("cases with Turing patterns:", Counter(case["turing"] for case in read_cases(Path(sys.argv[2])))["unstable"])
