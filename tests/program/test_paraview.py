"""What the real ParaView makes of the output."""
from pathlib import Path

import numpy as np
import pytest
from harness import as_paraview_reads, ecotone, paraview, write

NAME = "lynx & <hare> \"é\""
DRIFT = f"""
model: {{name: custom, reactions: {{'{NAME}': 1}}}}
species: {{'{NAME}': {{diffusion: 0, initial: place}}}}
time: {{end: 1}}
output: {{every: 0.4, formats: [hdf5, vtk]}}
"""
GRIDS = [([3], [7], [1]), ([3, 2], [5, 8], [500000, 4]), ([3, 2, 5], [4, 6, 5], [1, 4, 9])]


def run(directory, size, cells, origin, inside=None, ranks=2):
    sets = {"domain": f"{{size: {size}, cells: {cells}, origin: {origin}}}",
            "define.place": " + ".join(["x", "10*y", "100*z"][:len(size)])}
    ecotone("run", write(DRIFT), "--output", directory, ranks=ranks,
            sets=sets | ({"domain.inside": inside} if inside else {}))
    return [f"{directory}/fields.xdmf", f"{directory}/fields.pvd"]


def test_times_bounds_and_values_on_unequal_grids():
    indexes = [index for k, grid in enumerate(GRIDS) for index in run(f"a & 'é' <{k}>", *grid)]
    for number, readers in enumerate(as_paraview_reads(*indexes)):
        size, cells, origin = GRIDS[number // 2]
        bounds = [end for low, length in zip(origin, size) for end in (low, low + length)]
        for reader, seen in readers.items():
            assert [one["time"] for one in seen] == [0, 0.4, 0.8, 1], reader
            for one in seen:
                assert one["bounds"][:len(bounds)] == pytest.approx(bounds), reader
                assert len(one["centres"]) == np.prod(cells), reader
                expected = np.array(one["centres"]) @ [1, 10, 100] + one["time"]
                assert one["values"][NAME] == pytest.approx(expected, rel=1e-9), reader


@pytest.mark.parametrize("ranks", [1, 2])
def test_only_the_habitat_is_drawn(ranks):
    for readers in as_paraview_reads(*run("out", [6, 4], [6, 8], [0, 0], "x < 4 and y < 3", ranks)):
        for reader, seen in readers.items():
            assert seen[-1]["drawn"] == [0, 4, 0, 3], reader


@pytest.mark.parametrize("grid", GRIDS)
def test_the_script_that_a_run_leaves_draws_the_fields(grid):
    run("out", *grid, ranks=1)
    paraview(Path("out/view.py").resolve(), "picture.png")
    for picture in ["picture.png", "out/final.png"]:
        assert Path(picture).read_bytes().startswith(b"\x89PNG") and Path(picture).stat().st_size > 3000
