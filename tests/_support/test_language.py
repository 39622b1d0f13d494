"""The catalogues are whole, and only the library's own words are translated."""

import ast
import copy
import pickle
import re
from pathlib import Path
from string import Formatter

import pytest
from babel.messages.pofile import read_po

import repairlab as rl
from repairlab._support.language import CATALOGUES, Digits, alias, catalogue, joined, local, say
from repairlab._support.terms import METHODS, spoken
from repairlab.estimate import describe

PACKAGE = Path(rl.__file__).parent
CODES = [path.stem for path in CATALOGUES.glob("*.po")]
LAUNDRY = rl.reports.LAUNDRY


@pytest.fixture(scope="module")
def trees():
    return {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


@pytest.fixture(scope="module")
def marked(trees):
    """The first argument of every call of `say`, by its place."""
    return {
        f"{path.name}:{node.lineno}:{node.col_offset} in {path.parent.name}": node.args[0]
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say"
    }


def fields(template):
    """Each field with its format, apart from those that choose a word by a count."""
    parsed = Formatter().parse(template)
    return {(name, spec, how) for _, name, spec, how in parsed if name and "|" not in spec}


@pytest.mark.slow
def test_say_only_ever_gets_a_literal(marked):
    assert [place for place, node in marked.items() if not isinstance(node, ast.Constant)] == []


@pytest.mark.parametrize("code", CODES)
def test_no_catalogue_is_incomplete_or_out_of_date(code, marked):
    templates = {node.value for node in marked.values()}
    translated = {template for template, words in catalogue(code).items() if words}
    assert templates - translated == set(), "run .ci/translations, and translate these"
    assert set(catalogue(code)) - templates == set(), "run .ci/translations to drop these"
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        assert not read_po(file).obsolete


@pytest.mark.parametrize("code", CODES)
def test_a_translation_keeps_the_fields_and_the_names_of_arguments(code):
    for template, words in catalogue(code).items():
        assert fields(words) == fields(template), template
        counted = {name for _, name, spec, _ in Formatter().parse(words) if name and "|" in spec}
        assert counted <= {name for name, _, _ in fields(template)}, template
        assert set(re.findall(r"\w+=", words)) == set(re.findall(r"\w+=", template)), template


def test_every_exact_method_has_words(trees):
    names = {
        node.value.value
        for path, tree in trees.items()
        for node in tree.body
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "METHOD"
    }
    assert names and names <= set(METHODS)


def test_the_language_comes_from_the_block_or_else_the_environment(monkeypatch):
    text = say("mean {mean:.4g}", mean=1.5)
    monkeypatch.setenv("REPAIRLAB_LANGUAGE", "es_AR.UTF-8")
    assert (text, local(text)) == ("mean 1.5", "media 1,5")
    with rl.language("en"):
        assert local(text) == "mean 1.5"
    with pytest.raises(ValueError, match="code='xx' is no language"), rl.language("xx"):
        pass
    monkeypatch.setenv("REPAIRLAB_LANGUAGE", "xx")
    with pytest.raises(ValueError, match="REPAIRLAB_LANGUAGE='xx' is no language"):
        local(text)


@pytest.mark.parametrize(
    ("text", "spanish"),
    [
        (joined(": ", ["failure", "1.5", "{x}", say("failure")]), "failure: 1.5: {x}: falla"),
        (Digits("12,345.5"), "12\N{NARROW NO-BREAK SPACE}345,5"),
        (alias("std", say("standard deviation")), "desviación estándar"),
        (say("unreliable: only {runs} runs", runs=1), "poco fiable: solo 1 corrida"),
        (say("unreliable: only {runs} runs", runs=2), "poco fiable: solo 2 corridas"),
        (describe(1.5, unit="months"), "1,5 meses"),
        (describe(1, unit="Months"), "1 mes"),
        (describe(1.5, unit="Stunden"), "1,5 horas"),
        (describe(1.5, unit="h"), "1,5 h"),
        (describe(1.5, unit="runs of 1.5"), "1,5 runs of 1.5"),
        (describe(rl.Estimate(0.5, 0.01), percent=True), "50,0% ± 2,0% (95%)"),
        (spoken("Weibull(mean=1.5, shape=2)"), "Weibull(media=1,5; forma=2)"),
        (spoken("{'life, 1.5': Constant(0.5)}"), "{'life, 1.5': Constante(0,5)}"),
        (spoken("Fleet(time_unit='days')"), "Flota(unidad de tiempo=días)"),
    ],
)
def test_what_is_translated_and_what_is_kept(text, spanish):
    assert local(text) == text
    with rl.language("es"):
        assert local(text) == spanish


def test_data_and_errors_stay_in_english():
    with rl.language("es"):
        result = rl.exact.time_to_crash(LAUNDRY)
        assert result.method == "birth-death chain"
        assert list(result.to_frame()) == ["value", "stderr", "low", "high"]
        assert list(result.to_frame().index) == ["mean", "std"]
        assert repr(LAUNDRY.repair) == "Exponential(rate=8)"
        with pytest.raises(ValueError, match=r"working=0\.500 ± 0\.020"):
            LAUNDRY.replace(working=rl.Estimate(0.5, 0.01))


@pytest.mark.slow
@pytest.mark.parametrize("again", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copied_result_still_translates(again):
    fleet = LAUNDRY.replace(standby=rl.Weibull(mean=9, shape=2))  # which brings a note
    result = rl.simulate.time_to_crash(fleet, runs=20, seed=1)
    english, twin = repr(result), again(result)
    with rl.language("es"):
        spanish = repr(twin)
        assert spanish == repr(result)
    assert "poco fiable: solo 20 corridas" in spanish and "Nota: Un repuesto envejece" in spanish
    assert repr(twin) == english
