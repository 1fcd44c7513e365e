"""What `analyze` costs on a fragmented landscape, each figure as a ratio to another of the same run."""
from pathlib import Path

from make_landscape import make_landscape
from measure import HERE, Measurement, ecotone, print_table

PIXELS, TENTH = 1024, 324  # along a side; the second has a tenth of the pixels


def landscape() -> None:
    large, small = (make_landscape(side, 1, Path(f"landscape-{side}")) for side in (PIXELS, TENTH))
    rounds = [[ecotone("eigen", HERE / "cases/eigen.yaml"), ecotone("analyze", large), ecotone("analyze", small),
               ecotone("analyze", large, ranks=2), ecotone("analyze", large, flags=["--sensitivity"])]
              for _ in range(2)]

    def seconds(run: Measurement) -> float:
        return run.seconds

    box, full, tenth, shared, sensitive = (min(runs, key=seconds) for runs in zip(*rounds))
    verdicts = [patch["verdict"] for patch in full["patches"]]
    print_table(f"`analyze` on {PIXELS}^2 pixels, {full.seconds:.1f} s|Measured", [
        ["Patches undecided", f"{verdicts.count('undecided')} of {len(verdicts)}"],
        [f"Time over that of `eigen` on a {PIXELS}^2 box", full.seconds / box.seconds],
        ["Memory, GB", full.peak_bytes / 1e9],
        ["Time over that of a tenth of the pixels", full.seconds / tenth.seconds],
        ["Memory over that of a tenth of the pixels", full.peak_bytes / tenth.peak_bytes],
        ["Speed-up on 2 ranks", full.seconds / shared.seconds],
        ["Time with `--sensitivity` over that without", sensitive.seconds / full.seconds]])
