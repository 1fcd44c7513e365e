"""Everything that the manual and configs/ offer, tried as written."""
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from harness import CONFIGS, PROGRAM, ROOT, TURING, answer, complaint, ecotone, write

EXAMPLES = sorted(CONFIGS.rglob("*.yaml"))
SCHEMA = json.loads((CONFIGS / "experiment.schema.json").read_text())


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_fits_the_schema(path):
    document = yaml.safe_load(path.read_text())
    jsonschema.validate(document, SCHEMA)
    if "eigen" in document:
        assert answer("eigen", path)["sigma1"] == pytest.approx(0.1815593143)
    elif "sweep" in document:
        summary = answer("sweep", path)
        assert summary["finished"] == summary["cases"] and summary["failed"] == 0
    else:
        summary = answer("run", path)
        assert summary["warnings"] == []
        assert summary["time"] == document["time"]["end"] or document["time"]["stop_at_steady"]


CHECKS_OF_PAPER = {"cantrell-cosner": 8, "duque": 9, "ho-huang": 7, "khellaf-hamri": 10, "melese-gakkhar": 10}


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("papers/*.yaml")), ids=lambda path: path.stem)
def test_a_papers_result_is_borne_out(path):
    statuses = [check["status"] for check in answer("verify", path)["checks"]]
    assert statuses == ["agrees"] * CHECKS_OF_PAPER[path.stem]


def test_verify_exits_1_on_a_wrong_prediction():
    path = CONFIGS / "papers/cantrell-cosner.yaml"
    predictions = answer("analyze", path)
    ecotone("verify", path, "--predictions", write(json.dumps(predictions), "right.json"))
    predictions["permanence"]["invasions"][-1]["sigma"] *= 1.1
    checks = answer("verify", path, "--predictions", write(json.dumps(predictions), "wrong.json"), status=1)["checks"]
    assert [check["name"] for check in checks if check["status"] == "disagrees"] == ["rate of predator invading prey"]
    ecotone("verify", path, "--predictions", write('{"permanence": {"verdict": "not-permanent"}}', "no.json"), status=1)


def test_the_tutorial_prints_what_it_shows():
    Path("configs").symlink_to(CONFIGS)
    blocks = re.findall(r"^\$ build/ecotone (.*)\n((?:[^$`].*\n|\n)*)", (ROOT / "docs/tutorial.md").read_text(), re.M)
    assert len(blocks) >= 5
    for words, shown in blocks:
        printed = " ".join(ecotone(*shlex.split(words)).stdout.split())
        for piece in shown.split("..."):
            assert " ".join(piece.split()) in printed


def test_the_python_example_reads_frames_and_cases():
    mean = answer("run", write(TURING))["final"]["prey"]["mean"]
    ecotone("sweep", write(TURING + "sweep: {vary: {species.predator.diffusion: [2, 20, 30]}}"), "--output", "map")
    lines = subprocess.check_output([sys.executable, ROOT / "docs/examples/read_results.py", "out", "map"]).splitlines()
    assert [float(line.split()[-1]) for line in lines] == pytest.approx([mean, 2])


def test_the_schema_is_current():
    made = subprocess.check_output([sys.executable, ROOT / "scripts/install/make_schema.py", PROGRAM])
    assert json.loads(made) == SCHEMA


@pytest.mark.parametrize("section", ["", "model", "domain", "species.prey", "time", "output", "checkpoint", "eigen",
                                     "sweep"])
def test_the_schema_and_the_reader_know_the_same_keys(section):
    document = yaml.safe_load(TURING)
    place, rules = document, SCHEMA
    for key in filter(None, section.split(".")):
        place, rules = place.setdefault(key, {}), rules.get("properties", {}).get(key, rules["additionalProperties"])
    place["qqqqqqqq"] = 1
    choices = complaint("check", write(yaml.dump(document))).split("the choices are ")[1].strip().split(", ")
    assert sorted(choices) == sorted(rules["properties"])
    assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(document)
