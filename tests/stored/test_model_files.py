"""A model file of any format that was ever released must load as the model that it was."""

from pathlib import Path

import pytest
from stored.models import models

import repairlab as rl

MODELS = models()


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_file_loads(name):
    assert rl.load(Path(__file__).parent / "format1" / f"{name}.toml") == MODELS[name]
