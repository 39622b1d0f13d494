import math
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from stored.models import DISTRIBUTIONS, LAUNDRY, models

import repairlab as rl
from repairlab.export.model_file import as_toml, from_toml

MODELS = models()
TYPED = """format = 1
[fleet]
working = 5
spares = 2
life = {family = "Exponential", mean = 1}
repair = {family = "Exponential", rate = 8}
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_model_comes_back_as_it_was(name, tmp_path):
    path = rl.save(MODELS[name], tmp_path / "año" / "model.toml")
    loaded = rl.load(str(path))
    assert loaded == MODELS[name]
    assert getattr(loaded, "_origin", None) == getattr(MODELS[name], "_origin", None)
    assert path.read_text("utf-8") == as_toml(loaded)
    assert tomllib.loads(as_toml(loaded))["format"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("source", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_a_distribution_draws_the_same_after_any_scaling(source):
    for fleet in (LAUNDRY.replace(repair=source).scaled(repair=x) for x in (1, math.pi)):
        loaded = from_toml(as_toml(fleet))
        assert loaded == fleet
        assert (loaded.repair.sample(5, seed=1) == fleet.repair.sample(5, seed=1)).all()


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(1e-9, 1e9), min_size=1, max_size=30), st.text())
def test_every_digit_and_letter_is_kept(values, name):
    shares = np.array(values) / sum(values)
    life = rl.PhaseType(shares, -np.diag(values))
    repair = rl.Mixture(map(rl.Constant, values), values)
    fleet = rl.Fleet(working=1, modes={name: rl.Mode(life=life, repair=repair)}, time_unit=name)
    assert from_toml(as_toml(fleet)) == fleet


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_typed_in_any_editor(encoding, tmp_path):
    (path := tmp_path / "a.toml").write_text(f"# año\n{TYPED}", encoding, newline="\r\n")
    assert rl.load(path) == LAUNDRY.replace(time_unit=None)
    path.write_text(f"{TYPED}# año", "cp1252")
    with pytest.raises(ValueError, match=r"a\.toml: line 7 is not UTF-8"):
        rl.load(path)


LIFE = 'family = "Exponential", mean = 1'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format is missing"),
        ("format = 1", "format = 2", "format=2 is unknown"),
        ("format = 1", "format = true", "format=True is unknown"),
        ("[fleet]", "[costs]\n[fleet]", "holds costs and fleet"),
        ("[fleet]", "", "working is no known key"),
        ("spares", "spaers", r"fleet\.spaers is no known key; did you mean spares"),
        ("spares = 2", "spares = -2", r"fleet\.spares=-2"),
        ("spares = 2", 'spares = "2"', r"fleet\.spares='2' is not a number"),
        ("spares = 2", "spare_starts = 0,9", "'spare_starts = 0,9' is not TOML"),
        ("working = 5", "", r"fleet\.working is missing"),
        ("spares = 2", "swap = 3", r"fleet\.swap=3 does not fit; write a table"),
        ("spares = 2", 'standby = "warm"', r"fleet\.standby='warm'"),
        ("spares = 2", "shocks = {rate = 1, chance = 30}", r"fleet\.shocks\.chance=30"),
        ("spares = 2", "origin = {caveats = 3}", r"fleet\.origin\.caveats=3"),
        ("spares = 2", 'modes = {"a b" = {life = 1}}', r'fleet\.modes\."a b"\.repair is missing'),
        ("mean = 1", "mean = nan", r"fleet\.life\.mean=nan"),
        ("mean = 1", "mean = 1, rate = 1", r"fleet\.life: Exponential takes exactly one"),
        (LIFE, "mean = 1", r"fleet\.life\.family is missing"),
        (LIFE, 'family = "Mixture", parts = [{family = "Constant"}]', r"parts\[0\]\.value is miss"),
        (LIFE, 'family = "scipy.stats.lomax", c = "3"', r"fleet\.life\.c='3' is not numeric"),
        (LIFE, 'family = "scipy.stats.lomax", c = -3', r"fleet\.life: .* invalid"),
        (LIFE, 'family = "scipy.stats.lomax"', r"fleet\.life: .*'c'"),
        (LIFE, 'family = "scipy.stats.lomax", c = 3, seed = 1', r"life\.seed is no known key"),
        (LIFE, 'family = "scipy.stats.norm"', "can go negative"),
        (LIFE, 'family = "scipy.stats.test"', r"life\.family='scipy.stats.test' is unknown"),
        (LIFE, 'family = "os.getcwd"', r"life\.family='os.getcwd' is unknown"),
    ],
)
def test_a_mistake_names_its_key(old, new, message, tmp_path):
    (path := tmp_path / "a.toml").write_text(TYPED.replace(old, new, 1))
    with pytest.raises(ValueError, match=rf"a\.toml: .*{message}"):
        rl.load(path)


class Impostor(type(stats.lomax)):
    """Has the name of one of SciPy's."""


@pytest.mark.parametrize(
    "source",
    [
        stats.rv_histogram(([1, 2], [0, 1, 2])),
        Impostor(a=0, name="lomax")(3),
        stats.Uniform(a=1, b=2) ** 3,
    ],
)
def test_what_has_no_name_is_refused_and_the_earlier_file_is_kept(source, tmp_path):
    before = rl.save(LAUNDRY, tmp_path / "a.toml").read_bytes()
    site = rl.Site({"pumps": LAUNDRY.replace(transit=source)})
    with pytest.raises(ValueError, match=r"site\.fleets\.pumps\.transit is .* has no name"):
        rl.save(site, tmp_path / "a.toml")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_bad_arguments(tmp_path):
    with pytest.raises(TypeError, match="model is a LongRun"):
        rl.save(rl.exact.long_run(LAUNDRY), tmp_path / "a.toml")
    with pytest.raises(TypeError, match="is no path"):
        rl.save("a.toml", LAUNDRY)
    with pytest.raises(OSError, match=tmp_path.name):
        rl.save(LAUNDRY, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_termination_while_writing_leaves_only_the_earlier_file(tmp_path):
    before = rl.save(LAUNDRY, tmp_path / "a.toml").read_bytes()
    script = (
        "import os, signal, sys, repairlab as rl;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM);"
        "rl.save(rl.Costs(spare=1), sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path / "a.toml"], check=False)
    assert run.returncode == -signal.SIGTERM
    assert [path.read_bytes() for path in Path(tmp_path).iterdir()] == [before]
