"""Moments in the past, as people type them and as a review states them."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
import time_machine

from blobtui.model.errors import InvalidInput
from blobtui.text.moments import parse_past_moment, ticks_of_id

BERLIN = ZoneInfo("Europe/Berlin")
#: 11:30 in Berlin, on the day after its clocks went back.
NOW = datetime(2026, 10, 26, 10, 30, 0, 500, UTC)


@pytest.mark.parametrize(
    ("utc", "spellings"),
    [
        (
            "2026-10-26T08:30:00Z",
            "2h | 2 hours ago | -2h | 1h 60min | 1h60min | '2H' | 9:30am | today at 9:30",
        ),
        ("2026-10-26T08:00:00Z", "09:00 | 9:00:00 | 9am | 9 AM | 08:00Z | 08:00 utc | 09:00 CET | 10:00+02"),
        ("2026-10-26T08:00:00Z", "2026-10-26T09:00 | 26 Oct 2026, 09:00 | Mon, 26 Oct 2026 08:00:00 GMT"),
        ("2026-10-26T08:00:00Z", "04:00 America/New_York | 2026-10-26 03:00 −05:00 | 13:30+0530"),
        (
            "2026-10-25T23:00:00Z",
            "2026-10-26 | today | 12am | October 26, 2026 | 26-Oct-2026 | 26 Oct 2026 | 2026.10.26",
        ),
        ("2026-10-25T16:30:00Z", "yesterday 17:30 | Yesterday at 5:30pm"),
        ("2026-10-24T07:00:00Z", "2026-10-24 09:00 | 2026-10-24 09:00:00 CEST (07:00 UTC)"),
        ("2026-10-25T00:30:00Z", "2026-10-25T02:30+02:00 | yesterday 02:30 CEST"),
        ("2026-10-24T10:30:00Z", "2d"),
        ("2025-07-02T09:52:12.8319089Z", "2025-07-02T09:52:12.8319089Z | 2025-07-02 11:52:12,831908999"),
    ],
)
def test_a_moment_is_read_as_it_is_meant_and_reads_back(utc, spellings):
    for text in spellings.split(" | "):
        moment = parse_past_moment(text, NOW, BERLIN)
        assert moment.ticks == ticks_of_id(utc), text
        assert parse_past_moment(moment.as_typed, NOW, UTC).ticks == moment.ticks


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("17:00", "in the future: it is now 2026-10-26 11:30:00 CET (10:30 UTC). For the day before, write"),
        ("2027-01-01", "in the future"),
        ("+2h", "is not an age, a time or a date"),
        ("03/04/2026 09:00", "ambiguous"),
        ("30m", "minutes or months"),
        ("9", "an age or a time"),
        ("1h30", "an age or a time"),
        ("2026-10-25 02:30", "came twice, when the clocks went back. Write 2026-10-25T02:30:00+02:00 or"),
        ("2026-03-29 02:30", "clocks skipped"),
        ("09:00 EST", "not this machine's zone"),
        ("09:00 Mars/Base", "knows no zone"),
        ("2026-10-24+02:00", "is not an age, a time or a date"),
        ("2026-02-30", "not a date that exists"),
        ("25:00", "not a time that exists"),
        ("13pm", "not a time that exists"),
        ("09:00+99", "not a time that exists"),
        ("9999y", "too long ago"),
        ("noon", "is not an age, a time or a date"),
        (" ", "empty"),
    ],
)
def test_what_is_ambiguous_or_still_to_come_is_refused(text, words):
    with pytest.raises(InvalidInput) as refusal:
        parse_past_moment(text, NOW, BERLIN)
    assert words in f"{refusal.value.cause} {refusal.value.next_step}"


def test_this_machines_zone_is_used_and_stated():
    with time_machine.travel(NOW.astimezone(BERLIN), tick=False):
        assert str(parse_past_moment("09:00", NOW)) == "2026-10-26 09:00:00 CET (08:00 UTC)"
        assert str(parse_past_moment("2026-07-01", NOW)) == "2026-07-01 00:00:00 CEST (2026-06-30 22:00 UTC)"
        assert str(parse_past_moment("08:00Z", NOW)) == "2026-10-26 08:00:00 UTC"
        for text, words in (("yesterday 02:30", "came twice"), ("2026-03-29 02:30", "skipped")):
            with pytest.raises(InvalidInput, match=words):
                parse_past_moment(text, NOW)
