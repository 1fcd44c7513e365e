"""Thresholds and steady states of habitats that are drawn in pixels, against closed forms and SciPy."""
import numpy as np
import pytest
from harness import answer, write
from scipy import ndimage, sparse
from scipy.sparse import linalg

# Width and height in pixels, largest first. Two are alike, and the last is too small to live in.
RECTANGLES = [(12, 9), (9, 8), (10, 6), (7, 7), (7, 7), (9, 5), (6, 6), (8, 4), (5, 5), (6, 4), (4, 4), (1, 1)]


def draw(pixels):
    header = f"ncols {pixels.shape[1]}\nnrows {pixels.shape[0]}\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value 0"
    np.savetxt("map.asc", pixels, fmt="%d", header=header, comments="")


def draw_rectangles(sizes):
    pixels = np.zeros((52, 1 + sum(width + 1 for width, _ in sizes)))
    left = 1
    for width, height in sizes:
        pixels[2:2 + height, left:left + width] = 1
        left += width + 1
    draw(pixels)
    return [np.pi ** 2 * (1 / width ** 2 + 1 / height ** 2) for width, height in sizes]


def test_every_patch_has_its_threshold_and_the_habitat_its_first():
    lowest_modes = draw_rectangles(RECTANGLES)
    file = write("""
model: {name: custom, parameters: {r: 1}, reactions: {u: u*(r - u)}}
domain: {file: map.asc}
species: {u: {diffusion: 1, boundary: dirichlet}}
""")
    found = answer("threshold", file, "--vary", "model.parameters.r", "--between", 0.1, 2, ranks=2)
    by_patch = sorted(found["thresholds"], key=lambda one: one["patch"])
    assert [one["patch"] for one in by_patch] == list(range(1, 12))
    for one, truth in zip(by_patch, lowest_modes):
        assert abs(one["value"] - truth) <= one["error"] < 0.02 * truth
    assert [one["patch"] for one in by_patch if "as a whole" in one["description"]] == [1]
    assert len(found["notes"]) == 1 and "with patch 1: below, u dies out; above, permanent" in found["notes"][0]


def test_every_patch_has_its_hopf_point():
    # The rims hold u = v = 1, where the eigenvalues are m - mu +- i.
    lowest_modes = draw_rectangles([(9, 8), (7, 6), (5, 5)])
    file = write("""
model: {name: custom, parameters: {m: 0}, reactions: {u: u*(m*(u - 1) - (v - 1)), v: v*(u - 1 + m*(v - 1))}}
domain: {file: map.asc}
species: {u: &held {diffusion: 1, boundary: {type: dirichlet, value: 1}}, v: *held}
""")
    found = answer("threshold", file, "--vary", "model.parameters.m", "--between", 0.1, 0.85)["thresholds"]
    for patch, truth in enumerate(lowest_modes, 1):
        first = next(one for one in found if one["patch"] == patch)
        assert first["kind"] == "hopf" and abs(first["value"] - truth) <= first["error"] < 0.02 * truth


def test_a_key_that_moves_the_shape_ranks_more_than_eight_patches():
    # Nine intervals of lengths 1.0 w to 1.8 w. One of length L holds the species if pi/L < 1.
    intervals = " or ".join(f"abs(x - {10 * k + 5}) < {(1 + k / 10) / 2}*w" for k in range(9))
    file = write(f"""
model: {{name: custom, reactions: {{u: u*(1 - u)}}}}
define: {{w: 2}}
domain: {{size: [90], cells: [180], inside: "{intervals}"}}
species: {{u: {{diffusion: 1, boundary: dirichlet}}}}
""")
    found = answer("threshold", file, "--vary", "define.w", "--between", 1.5, 3.3)["thresholds"]
    assert [one["value"] for one in found] == pytest.approx([np.pi / (1.8 - k / 10) for k in range(9)], rel=1e-3)


def principal_eigenvalue(growth, inside, refinement):
    """Of the Laplacian plus `growth`, with a lethal rim, on pixels that are each cut into refinement^2 cells."""
    growth, inside = (np.kron(one, np.ones((refinement, refinement))) for one in (growth, inside))
    kept = inside.ravel() > 0
    rows, columns = (sparse.diags([1, 1], [-1, 1], (n, n)) for n in inside.shape)
    links = sparse.kronsum(columns, rows, "csr")[kept][:, kept]
    losses = 8 - np.asarray(links.sum(1)).ravel()
    operator = refinement ** 2 * (links - sparse.diags(losses)) + sparse.diags(growth.ravel()[kept])
    return linalg.eigsh(operator.tocsc(), 1, sigma=growth.max(), tol=1e-5)[0][0]


@pytest.mark.parametrize("heat, stability, ranks", [(0.3, "stable", 1), (0.7, "unstable", 2)])
def test_swings_in_one_pocket_of_a_ragged_patch_decide_its_stability(heat, stability, ranks):
    # The rim holds u = v = 1, where the eigenvalues are those of the Laplacian plus m, and plus or minus 0.4i.
    field = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(78, 78)), 2)
    labels, _ = ndimage.label(np.pad(field > -0.07, 1))
    inside = labels == np.bincount(labels[labels > 0]).argmax()
    row, column = np.argwhere(ndimage.distance_transform_edt(inside) > 4)[0]
    pixels = inside * 1
    pixels[row - 2:row + 3, column - 2:column + 3] *= 2
    draw(pixels)
    file = write(f"""
define: {{grade: {{file: map.asc}}, m: "-0.2 + {heat}*(grade > 1)"}}
model: {{name: custom, reactions: {{u: u*(m*(u - 1) - 0.4*(v - 1)), v: v*(0.4*(u - 1) + m*(v - 1))}}}}
domain: {{file: map.asc}}
species: {{u: &held {{diffusion: 1, boundary: {{type: dirichlet, value: 1}}}}, v: *held}}
""")
    found = answer("analyze", file, ranks=ranks)["steady_state"]
    assert found["stability"] == stability
    real, imaginary = found["eigenvalues"][0]
    assert abs(real - principal_eigenvalue(-0.2 + heat * (pixels > 1), inside, 3)) < found["error"]
    assert imaginary == pytest.approx(0.4, abs=0.01)
