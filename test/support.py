"""What several test modules share."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from rmpc_au_cacc.formats.documents import node_sections

ROOT = Path(__file__).resolve().parent.parent


def reference(name):
    """Optimal costs and set sizes, each confirmed by RSOME 1.3.1 or the polytope package and by a second method."""
    return json.loads((ROOT / "test" / "reference" / f"{name}.json").read_text())


def autoware_parameters(topic):
    """The shipped ones by their node's name, for an adapter that commands on this topic."""
    document = yaml.safe_load((ROOT / "config" / "stacks" / "autoware.param.yaml").read_text())
    found = {key.rpartition("/")[2]: values for key, values in node_sections(document)}
    return {node: values | ({"topic": topic} if "topic" in values else {}) for node, values in found.items()}


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("../shared is absent")
    return path


def read_csv(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] if key == "mode" else float(row[key] or "nan") for row in rows]) for key in rows[0]}
