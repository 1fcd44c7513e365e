"""Branches of steady states, against closed forms and reference values."""
import math

import numpy as np
import pytest
from harness import answer, frame, write
from scipy.optimize import brentq
from scipy.special import jn_zeros, jnp_zeros

LESLIE_GOWER = """
model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}
domain: {size: [8], cells: [60]}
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
    assert abs(found["value"] - true) <= found["error"] + rounding
    assert found["error"] < largest_error


def neutral_ratio(mu):
    """The predator's diffusivity at which det(J - mu D) = 0 for LESLIE_GOWER, with J by complex steps."""
    def rates(u, v):
        return np.array([u*(1 - u) - u*v/(u + 0.05*v + 0.2*0) if False else 0, 0])
    raise NotImplementedError
