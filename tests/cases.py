"""The documents' examples, and real captures where LANSEN_CAPTURES names their folder."""

import json
import os
from pathlib import Path

import pytest

DOCUMENTS = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("documents.json").read_text())
}
NO_CAPTURES = "real captures are other people's: name their folder in LANSEN_CAPTURES"


def load_captures(name):
    folder = os.environ.get("LANSEN_CAPTURES")
    return json.loads(Path(folder, f"{name}.json").read_text()) if folder else None


def capture_bytes(path):
    """One file of the folder, from inside a test."""
    if not (folder := os.environ.get("LANSEN_CAPTURES")):
        pytest.skip(NO_CAPTURES)
    return Path(folder, path).read_bytes()


def captures(name):
    """The cases of one capture file, as parameters."""
    cases = load_captures(name)
    if cases is None:
        return [pytest.param(None, id=name, marks=pytest.mark.skip(reason=NO_CAPTURES))]
    return [pytest.param(case, id=case.get("name", f"{name}-{index}")) for index, case in enumerate(cases)]


def capture(file, name):
    """One case, from inside a test."""
    cases = load_captures(file)
    if cases is None:
        pytest.skip(NO_CAPTURES)
    return next(case for case in cases if case["name"] == name)
