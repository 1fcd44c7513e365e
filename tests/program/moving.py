"""Experiments with movement, written as dictionaries."""
import numpy as np
import yaml
from harness import answer, frames, write


def box(size, cells, **keys):
    return {"size": np.atleast_1d(size).tolist(), "cells": np.atleast_1d(cells).tolist()} | keys


def custom(reactions, domain, species, **sections):
    return {"model": {"name": "custom", "reactions": reactions}, "domain": domain, "species": species} | sections


def stored(experiment):
    return write(yaml.safe_dump(experiment, sort_keys=False))


def run(experiment, directory="out", **options):
    """The summary, and the frames with their fields squeezed."""
    summary = answer("run", stored(experiment), "--output", directory, "--overwrite", **options)
    return summary, [{name: np.squeeze(values) for name, values in one.items()} for one in frames(directory)]


def centres(length, cells):
    return (np.arange(cells) + 0.5) * length / cells


def invasion(analysis, species, *residents):
    return next(one for one in analysis["permanence"]["invasions"]
                if one["species"] == species and one["residents"] == list(residents))
