import re

import pytest
from synthetic import economy
from workshop import STUDY

from cpicast.models.data.vintages import histories
from cpicast.models.errors import InputError
from cpicast.resources.safe_names import safe_name
from cpicast.resources.studies.files import built_in_names, load_study, parse_study, study_text


def parsed(text):
    return parse_study(text, "toy.toml", {"name": "toy"})


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_study_builds_its_models_and_survives_being_saved(name):
    study = load_study(name)
    assert set(study.models) <= set(study.build_models())
    assert parsed(study_text(study)) == study


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("first_origin", "frist_origin", "toy.toml: frist_origin: unknown key; did you mean 'first_origin'?"),
        ("lag = 2", "lags = 2", "predictors.money.lags: unknown key; did you mean 'lag'?"),
        ("lag = 2", "lag = -2", "predictors.money.lag: Input should be greater than or equal to 0, not -2"),
        ('"2017-10"', '"October"', "first_origin: 'October' is not a month"),
        ("[1, 3]", "[1, 3", "toy.toml: not valid TOML"),
        ("min_errors", "min_erors", "settings.mix.min_erors: unknown key; did you mean 'min_errors'?"),
        ('["naive", "seasonal_naive"]', '["plain"]', "plain > plain contains itself"),
        ('use = "equal"', 'use = "absent:model"', "settings.plain.use: cannot load absent:model"),
        ("horizons =", 'downloads = ["rosstat_cip"]\nhorizons =', "The nearest is 'rosstat_cpi'"),
        ("plain = {", "plian = {}\nplain = {", "settings.plian: there is no such model; did you mean 'plain'?"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parsed(STUDY.replace(old, new)).build_models()


def test_a_pattern_stands_for_the_stored_series_that_have_no_entry_of_their_own():
    study = parsed(
        '[targets.cpi_all]\n[predictors]\n"cpi_*" = { lag = 1, exclude = ["*_all"] }\ncpi_food = {}\ngold = {}'
    )
    stored = histories(economy())
    lags = {name: spec.lag for name, spec in study.dataset(stored).predictors.items()}
    assert lags == {"cpi_goods": 1, "cpi_services": 1, "cpi_food": 0}
    assert study.absent(stored) == ["gold"]


def test_names_become_distinct_and_harmless_file_names():
    names = ["a", "A", "../a", "a/b", "a_b", "ИПЦ", "ИЦП", "con", "", "x" * 300]
    safe = [safe_name(name) for name in names]
    assert len({name.lower() for name in safe}) == len(names)
    assert all(re.fullmatch(r"\w{1,64}", name, re.ASCII) and name != "con" for name in safe)
