"""The built-in calendars against the facts that they were made from."""

from datetime import date

from shared_data import shared

from cpicast.resources.studies.files import load_study, parse_study, study_text
from cpicast.resources.studies.tables.event_files import read_events

SIZE_CAME_LATER = {date(year, 7, 1) for year in (2016, 2018, 2020, 2022)}
"""For these steps the sources date the regions' ceilings, and take the national mean from a later report."""


def announcements(rows):
    return {(one.kind, one.effective, one.size, one.known_by) for one in rows}


def facts(country):
    return read_events(shared("events", "events.csv"), country)


def test_russias_calendar_has_the_announced_sizes_and_their_days_and_travels_with_its_study():
    study = load_study("russia")
    ours, theirs = (
        announcements(one for one in rows if one.effective not in SIZE_CAME_LATER)
        for rows in (study.event_rows, facts("RU"))
    )
    assert ours == theirs
    assert parse_study(study_text(study), "russia").event_rows == study.event_rows


def test_a_size_that_was_reported_later_is_not_known_before_its_step():
    rows = load_study("russia").event_rows
    sources = [fact for fact in facts("RU") if fact.effective in SIZE_CAME_LATER]
    assert len(sources) == len(SIZE_CAME_LATER)
    for fact in sources:
        timing, sized = (one for one in rows if one.effective == fact.effective)
        assert (timing.size, timing.known_by) == (None, fact.known_by)
        assert sized.size == fact.size
        assert sized.known_by > fact.effective


def test_kazakhstans_calendar_is_read_only_if_a_study_names_it():
    study = load_study("kazakhstan")
    assert not study.event_rows
    named = study.model_copy(update={"events": "kazakhstan"}).with_files_read()
    assert announcements(named.event_rows) == announcements(facts("KZ"))
