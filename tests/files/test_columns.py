"""Cells are read as their writers meant them, in any of the languages."""

import datetime

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from repairlab.files import (
    Column,
    Vocabulary,
    as_timestamps,
    read_dates,
    unit_hinted,
    with_clock,
)


def dates(column):
    return as_timestamps(read_dates(column, dayfirst=True).times, False).tolist()


@pytest.mark.parametrize("style", ["medium", "long", "full"])
@pytest.mark.parametrize("locale", ["en_GB", "en_US", "es", "pt_BR", "fr", "de", "it", "ro"])
def test_every_month_is_read_as_the_unicode_locales_write_it(locale, style):
    days = [datetime.date(2024, month, 2 * month - 1) for month in range(1, 13)]
    written = Column.of(format_date(day, style, locale) for day in days)
    assert dates(written) == list(map(pd.Timestamp, days))


@pytest.mark.parametrize(
    "text",
    [
        "5 mars 2024 à 08h30",
        "5. März 2024 um 08:30 Uhr",
        "5 de março de 2024 às 8:30",
        "05/03/2024 08.30",
        "05MAR2024:08:30:00",
        "２０２４-03-05 08:30",
    ],
)
def test_a_time_of_day_follows_its_date_in_many_ways(text):
    assert dates(Column.of([text])) == [pd.Timestamp("2024-03-05 08:30")]


@pytest.mark.parametrize(
    "clock", ["8:30", "08:30:00", "8:30 AM", "8h30", "0830", 8.5 / 24, "1899-12-30 08:30:00"]
)
@pytest.mark.parametrize("day", ["05.03.2024", "2024-03-05 00:00:00", 20240305])
def test_a_date_joins_its_time_of_day(day, clock):
    joined = with_clock([Column.of([day]), Column.of([clock])])
    assert dates(joined) == [pd.Timestamp("2024-03-05 08:30")]


def test_a_midnight_without_a_date_is_blank_but_another_hour_is_a_slip():
    days = Column.of(["2024-03-05", "", "00.00.0000", ""])
    read = read_dates(with_clock([days, Column.of(["1:00", "00:00:00", "00:00:00", "8:00"])]))
    assert read.blank.tolist() == [False, True, True, False] and np.isnan(read.times[3])


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("1:30", 90),
        ("211:08:30", 211 * 60 + 8.5),
        ("1 days 02:00:00.000000000", 1560),
        ("2 days, 0:00:30", 2880.5),
        ("1.02:00:00", 1560),
        ("1d 2h 5m", 1565),
        ("1h30", 90),
        ("2,5 horas", 150),
        ("PT1H45M", 105),
        ("3 Tage", 4320),
        (datetime.timedelta(hours=30, seconds=6), 1800.1),
        *((text, np.nan) for text in ("3 m", "3 apples", "-1:30", "12", "")),
    ],
)
def test_a_duration_may_state_its_units(text, minutes):
    assert Column.of([text]).seconds()[0] / 60 == pytest.approx(minutes, nan_ok=True)


def test_numbers_are_read_to_the_last_digit():
    values = np.random.default_rng(1).standard_cauchy(2_000) * 10.0 ** np.arange(-20, 20, 0.02)
    for mark in ".,":
        written = Column.of(repr(x).replace(".", mark) for x in values.tolist())
        assert (written.numbers() == values).all()


def test_money_and_truth_values():
    prices = Column.of(["$1,200.50", "3 €", "USD 4", "R$ 5", "ask"]).numbers(money=True)
    np.testing.assert_array_equal(prices, [1200.5, 3, 4, 5, np.nan])
    truths = Column.of([True, "FALSE", "sí", "Não", "WAHR", "maybe"]).truths()
    np.testing.assert_array_equal(truths, [1, 0, 1, 0, 1, np.nan])


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("length (h)", "hours"),
        ("hours down", "hours"),
        ("length_min", "minutes"),
        ("Dauer [Std.]", "hours"),
        ("Duration (in minutes)", "minutes"),
        ("duración en días", "days"),
        *((text, None) for text in ("start day", "month", "min load", "End (h:mm)", "Asset Tag")),
    ],
)
def test_a_heading_may_hint_at_a_unit(heading, unit):
    assert unit_hinted(heading) == unit


def test_a_vocabulary_sees_through_spelling_but_not_through_other_concepts():
    words = Vocabulary({"price": "price cost Preis", "unit": "unit Stück", "total": "total"})
    tiers = ["unit price", "price"]
    headings = ["UNITCOST", "Stückpreise (€)", "Prices", "List price", "Total price", "Weight"]
    assert [words.rank(x, tiers) for x in headings] == [0, 0, 1, 3, None, None]
    assert words.best(headings, tiers) == [0, 1]
