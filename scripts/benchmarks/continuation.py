"""What `continue` costs: an ODE with its cycles, a line with five patterns, and points on a pattern in the plane."""
import shutil
from pathlib import Path

from measure import HERE, ROOT, Measurement, Overrides, ecotone, print_table

RATIO = "species.predator.diffusion"
LINE: Overrides = {"domain": "{size: [40], cells: [400]}", "species.prey.initial": 0.2}
# Spots whose walls are mirrors, from a start near enough that a run settles soon.
PLANE: Overrides = {"domain": "{size: [32, 32], cells: [128, 128]}", RATIO: 10, "time.end": 100000,
                    "time.stop_at_steady": "true", "output.every": 100000,
                    "species.prey.initial": "1/6 + 0.02*(cos(pi*x/8) + cos(pi*y/8))"}
POINTS = 50


def diagram(path: Path, key: str, low: float, high: float, overrides: Overrides | None = None,
            *flags: str) -> Measurement:
    return ecotone("continue", path, overrides, flags=["--vary", key, "--between", str(low), str(high), *flags])


def contents(result: Measurement) -> str:
    kinds = [branch["kind"] for branch in result["branches"]]
    points = sum(len(branch["points"]) for branch in result["branches"])
    return ", ".join([*(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds)),
                      f"{points} points", f"{len(result['special'])} special"])


def continuation() -> None:
    turing = HERE / "cases/turing.yaml"
    ode = diagram(ROOT / "configs/papers/duque.yaml", "model.parameters.delta", 1e-4, 100)
    line = diagram(turing, RATIO, 4, 12, LINE, "--max-depth", "1")

    run = ecotone("run", turing, PLANE)
    shutil.copy(max(Path("out/fields").glob("*.h5")), "pattern.h5")
    start = f"{{file: {Path('pattern.h5').resolve()}}}"
    # Its own steps would cross the range in fewer points.
    requests = [word for k in range(40) for word in ("--at", f"{10.05 + 0.1*k:.2f}")]
    plane = diagram(turing, RATIO, 10, 14, PLANE | {"species.prey.initial": start, "species.predator.initial": start},
                    "--max-depth", "0", "--max-points", str(POINTS), *requests)
    points = len(plane["branches"][0]["points"])
    print_table("`continue`|Branches|Seconds|Target", [
        ["Duque's ODE, from one Hopf point to the other", contents(ode), ode.seconds, "2"],
        ["Leslie-Gower on 400 cells", contents(line), line.seconds, "10"],
        ["A pattern on 128^2 cells", contents(plane), plane.seconds,
         f"{points*run.seconds:.3g}, for {points} runs to its first state"]])
