"""Seeded random experiments on an interval, half of them near a threshold, against an independent method."""
import os
import random
from dataclasses import dataclass, field
from typing import Callable

import numpy as np
import pytest
import yaml
from collocation import Line, logistic_state, principal
from harness import answer, write

SEEDS = range(*map(int, os.environ.get("ECOTONE_SEEDS", "0 120").split()))


@dataclass
class Profile:
    text: str
    at: Callable
    breaks: list = field(default_factory=list)


def profile(chance, length, level, may_vary):
    """A coefficient near `level` that is constant or smooth, or has a jump, a strip, a kink or a bump. Strips and bumps
    can be far narrower than a cell."""
    kind = chance.choice(["wave", "jump", "strip", "strip", "tent", "bump"]) if chance.random() < may_vary else "flat"
    factor, place = 10 ** chance.uniform(-1, 0.7), length * chance.uniform(0.1, 0.9)
    width, waves = length * 10 ** chance.uniform(-3.5, -1.7), chance.uniform(2, 12) / length
    text, shape, breaks = {
        "flat": ("0", lambda x: 0 * x, []),
        "wave": (f"(1 + sin({waves}*x))/4", lambda x: (1 + np.sin(waves * x)) / 4, []),
        "jump": (f"(x > {place})", lambda x: 1.0 * (x > place), [place]),
        "strip": (f"({place} < x < {place + width})", lambda x: 1.0 * ((place < x) & (x < place + width)),
                  [place, place + width]),
        "tent": (f"max(0, 1 - abs(x - {place})/{4 * width})", lambda x: np.maximum(0, 1 - abs(x - place) / (4 * width)),
                 [place - 4 * width, place, place + 4 * width]),
        "bump": (f"exp(-((x - {place})/{width})^2)", lambda x: np.exp(-((x - place) / width) ** 2),
                 [place + k * width for k in (-4.9, -2, 0, 2, 4.9)]),
    }[kind]
    return Profile(f"{level}*(1 + {factor - 1}*{text})", lambda x: level * (1 + (factor - 1) * shape(x)), breaks)


class Case:
    """Logistic prey, and a predator whose rate when rare is gain(prey) - death, with or without a memory."""

    def __init__(self, seed):
        chance = self.chance = random.Random(seed)
        self.family = chance.choice(["beddington-deangelis", "beddington-deangelis-memory", "custom"])
        self.length, self.cells = 10 ** chance.uniform(0.3, 1.4), chance.randint(12, 150)
        is_custom = self.family == "custom"

        def draw(low, high, may_vary):
            return profile(chance, self.length, 10 ** chance.uniform(low, high), may_vary)

        self.growth = draw(-0.3, 0.3, 0.5) if is_custom else draw(0, 0, 0)
        self.capacity = draw(-0.5, 1, 0.3) if is_custom else draw(0, 0, 0)
        self.handling, self.birth = draw(-0.5, 0.5, 0.4), draw(-0.3, 0.5, 0.3)
        self.diffusion = [draw(-1.3, 0.3, 0.3), draw(-1.3, 0.3, 0.3)]
        self.beta = [chance.choice([0, 1, 1, 10 ** chance.uniform(-2, 0)]) for _ in range(2)]
        self.death, self.fading = 10 ** chance.uniform(-1.2, 0), 10 ** chance.uniform(-0.5, 0.7)
        if seed % 2 == 1:
            self.move_near_threshold()

    def move_near_threshold(self):
        prey, predator = self.rates(20, 0.0, False)
        if predator is not None and predator > 0.01:
            self.death = predator + self.chance.choice([-1, 1]) * 10 ** self.chance.uniform(-6, -2.1)

    def rates(self, degree, death, has_memory):
        """Of the prey into the empty habitat, and of the predator into the prey."""
        profiles = [self.growth, self.capacity, self.handling, self.birth, *self.diffusion]
        breaks = sorted({*np.linspace(0, self.length, 7), *[place for one in profiles for place in one.breaks]})
        line = Line(np.array(breaks), degree)
        x = line.x[line.inner]
        first, second = (line.diffusion(one.at, beta) for one, beta in zip(self.diffusion, self.beta))
        prey = principal(first + np.diag(self.growth.at(x)), self.growth.at(x).max() + 0.1)
        if prey <= 0:
            return prey, None
        u = logistic_state(first, self.growth.at(x), self.growth.at(x) / self.capacity.at(x))
        gain = self.birth.at(x) * u / (1 + self.handling.at(x) * u)
        unit = np.eye(len(x))
        if has_memory:  # the memory is scaled by the birth rate
            return prey, principal(np.block([[second - death * unit, unit],
                                             [self.fading * np.diag(gain), -self.fading * unit]]), gain.max() + 0.1)
        return prey, principal(second + np.diag(gain - death), gain.max() - death + 0.1)

    def experiment(self):
        b, m, d = self.handling.text, self.birth.text, float(self.death)
        meals = f"prey*predator/(1 + {b}*prey)"
        model = {
            "beddington-deangelis": {"parameters": {"A": 1, "B": b, "C": 0.5, "D": d, "E": m}},
            "beddington-deangelis-memory": {"parameters": {"a": 1, "b": b, "c": 0.5, "d": d, "m": m,
                                                           "delta": self.fading}},
            "custom": {"reactions": {"prey": f"{self.growth.text}*prey*(1 - prey/({self.capacity.text})) - {meals}",
                                     "predator": f"{m}*{meals} - {d}*predator"}},
        }[self.family]
        return {"model": {"name": self.family, **model}, "domain": {"size": [self.length], "cells": [self.cells]},
                "species": {name: {"diffusion": one.text, "boundary": {"beta": beta}}
                            for name, one, beta in zip(["prey", "predator"], self.diffusion, self.beta)}}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_error_bars_cover_the_truth_and_the_verdict_is_right(seed):
    case = Case(seed)
    rough, truth = (case.rates(degree, case.death, "memory" in case.family) for degree in (20, 26))
    found = answer("analyze", write(yaml.dump(case.experiment(), sort_keys=False)))["permanence"]
    listed = {(one["species"], *one["residents"]): one for one in found["invasions"]}
    for key, coarse, rate in zip([("prey",), ("predator", "prey")], rough, truth):
        if rate is None:
            assert key not in listed
            continue
        own_error = 2 * abs(coarse - rate) + 1e-9
        assert own_error < 1e-5
        assert abs(listed[key]["sigma"] - rate) <= listed[key]["error"] + own_error
        assert listed[key]["error"] < 1e-3 * (1 + abs(rate))
    deciding = min(rate for rate in truth if rate is not None)
    right = "permanent" if deciding > 0 else "not-permanent"
    assert found["verdict"] == right or (found["verdict"] == "undecided" and abs(deciding) < 1e-5)
