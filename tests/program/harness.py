"""Runs the program as a user does, and reads what it leaves."""
import csv
import json
import os
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ECOTONE_BUILD", ROOT / "build"))
PROGRAM = BUILD / "ecotone"
CONFIGS = ROOT / "configs"

TURING = """
model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}
domain: {size: [40, 30], cells: [48, 40]}
species:
  prey: {diffusion: 1, initial: "0.17 + 0.01*noise"}
  predator: {diffusion: 20, initial: 0.2}
time: {end: 10}
output: {every: 2}
"""


def write(text, name="experiment.yaml"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def command(*words, ranks=1, sets=None, fault=None):
    """`sets` maps dotted keys to their overrides. `fault` holds the settings of tests/faults/fault.hpp."""
    overrides = [word for key, value in (sets or {}).items() for word in ("--set", f"{key}={value}")]
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    if fault is not None:
        settings = {"root": Path("out").resolve(), "log": Path("calls.log").resolve()} | fault
        launcher += ["env", f"LD_PRELOAD={BUILD / 'tests/libfaults.so'}",
                     *[f"FAULT_{key.upper()}={value}" for key, value in settings.items()]]
    return [str(word) for word in [*launcher, PROGRAM, words[0], *overrides, *words[1:]]]


def ecotone(*words, status=0, ranks=1, sets=None, fault=None, **options):
    """A `status` of None accepts any."""
    done = subprocess.run(command(*words, ranks=ranks, sets=sets, fault=fault), capture_output=True, text=True,
                          timeout=300, **options)
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done


def answer(name, *words, **options):
    return json.loads(ecotone(name, "--json", *words, **options).stdout)


def complaint(*words, status=2, **options):
    """The one error message."""
    text = ecotone(*words, status=status, **options).stderr
    assert text.count("ecotone: error:") == 1, text
    return text


def start(*words, **options):
    return subprocess.Popen(command(*words, **options), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def frame(path):
    with h5py.File(path) as file:
        return {name: np.array(file[name]) for name in file}


def frames(directory="out"):
    return [frame(path) for path in sorted(Path(directory).glob("fields/[0-9]*.h5"))]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(directory="out"):
    files = (path for path in Path(directory).rglob("*") if path.is_file())
    return {str(path.relative_to(directory)): path.read_bytes() for path in files}


def assert_same_results(first, second):
    assert (Path(first) / "series.csv").read_bytes() == (Path(second) / "series.csv").read_bytes()
    assert (Path(first) / "fields.xdmf").read_bytes() == (Path(second) / "fields.xdmf").read_bytes()
    for one, other in zip(frames(first), frames(second), strict=True):
        np.testing.assert_equal(one, other)


def paraview(*words):
    done = subprocess.run([ROOT / "tests/support/paraview-python.sh", *words], capture_output=True, text=True,
                          timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr


def as_paraview_reads(*indexes):
    """For each index file and reader, the list of frames that ParaView finds."""
    paraview(ROOT / "tests/support/paraview_reader.py", "seen.json", *[Path(index).resolve() for index in indexes])
    return json.loads(Path("seen.json").read_text())
