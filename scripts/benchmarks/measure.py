"""Running and timing, shared by the benchmarks."""
import json
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
Overrides = dict[str, object]

FINE: Overrides = {"domain.cells": "[512, 512]"}
CUBE: Overrides = {"domain": "{size: [48, 48, 48], cells: [96, 96, 96]}", "time.end": 40, "species.prey.initial":
                   "1/6 + 0.05*cos(0.5*x + 0.3*y)*cos(0.1*x - 0.4*y)*cos(0.2*z)"}


@dataclass
class Measurement:
    printed: str
    seconds: float  # of the whole process
    peak_bytes: int

    def __getitem__(self, key: str) -> Any:
        return json.loads(self.printed)[key]


def measure(*words: object) -> Measurement:
    start = time.perf_counter()
    printed = subprocess.check_output(["/usr/bin/time", "-f", "%M", "-o", "peak", *map(str, words)], text=True)
    return Measurement(printed, time.perf_counter() - start, 1024 * int(Path("peak").read_text()))


def ecotone(command: str, path: Path, overrides: Overrides | None = None, ranks: int = 1,
            flags: Sequence[str] = ()) -> Measurement:
    launcher = ["mpirun", "--oversubscribe", "-n", ranks] if ranks > 1 else []
    sets = [word for key, value in (overrides or {}).items() for word in ("--set", f"{key}={value}")]
    output = ["--output", "out"] if command in ("run", "sweep") else []
    shutil.rmtree("out", ignore_errors=True)
    return measure(*launcher, ROOT / "build/ecotone", command, path, "--json", "--quiet", *output, *sets, *flags)


def turing(overrides: Overrides, ranks: int = 1) -> Measurement:
    return ecotone("run", HERE / "cases/turing.yaml", overrides, ranks)


def best_of(rounds: int, *timers: Callable[[], float]) -> list[float]:
    """The least time of each. They take turns, so that all meet the same load."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times)]


def print_table(header: str, rows: Sequence[Sequence[object]]) -> None:
    names = header.split("|")
    for row in [names, ["---"] * len(names), *rows]:
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)
