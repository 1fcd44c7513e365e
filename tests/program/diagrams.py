"""What the tests of `continue` share."""
from harness import answer, write

LESLIE_GOWER = """
model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}
domain: {size: [8], cells: [40]}
species: {prey: {diffusion: 1}, predator: {diffusion: 8}}
"""
RATIO = "species.predator.diffusion"
P = "model.parameters.p"


def diagram(text, key, low, high, *words, **options):
    return answer("continue", write(text), "--vary", key, "--between", low, high, *words, **options)


def one_species(reaction, rest=""):
    return f"model: {{name: custom, parameters: {{p: 1}}, reactions: {{u: '{reaction}'}}}}\n{rest}"


def special(result, *kinds):
    return sorted((one for one in result["special"] if one["kind"] in kinds), key=lambda one: one["value"])


def branches(result, kind):
    return [branch for branch in result["branches"] if branch["kind"] == kind]


def points_at(result, value, kind):
    return [point for branch in branches(result, kind) for point in branch["points"] if point["value"] == value]


def assert_within_error(found, true, largest_error, rounding=0):
    """`rounding` is that of the true value."""
    assert abs(found["value"] - true) <= found["error"] + rounding
    assert found["error"] < largest_error


def neutral_ratio(mu):
    """The predator's diffusivity at which det(J - mu D) = 0 in LESLIE_GOWER, whose equilibrium is (1/6, 13/60)."""
    u, v, gamma = 1/6, 13/60, 0.5
    denominator = 0.05 + u + 0.2*v
    activation, predation = u*(v/denominator**2 - 1), u*(0.05 + u)/denominator**2
    return gamma*(predation/(activation - mu) - 1)/mu
