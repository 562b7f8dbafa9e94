import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from vaxplan.contacts.pings.clock import DAY, HOUR, QUARTER_HOUR, Clock, spans


def instant(text):
    return int(datetime.datetime.fromisoformat(text).timestamp() * 1000)


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Australia/Lord_Howe", "Asia/Kathmandu"])
def test_a_year_of_local_times_is_that_of_zoneinfo(zone):
    instants = instant("2020-01-01T00:00Z") + np.arange(0, 366 * DAY, 7 * QUARTER_HOUR)
    moments = (datetime.datetime.fromtimestamp(each / 1000, ZoneInfo(zone)) for each in instants)
    offsets = [moment.utcoffset().total_seconds() * 1000 for moment in moments]
    assert (Clock.of_zone(zone, instants).local(instants) - instants).tolist() == offsets


@pytest.mark.parametrize(
    ("shown", "meant"),
    [
        ("2020-03-08T01:59", "2020-03-08T01:59-08:00"),
        ("2020-03-08T02:30", "2020-03-08T03:00-07:00"),
        ("2020-03-08T08:00", "2020-03-08T08:00-07:00"),
        ("2020-11-01T01:30", "2020-11-01T01:30-07:00"),
        ("2020-11-01T02:00", "2020-11-01T02:00-08:00"),
    ],
)
def test_clock_times_around_a_change(shown, meant):
    local = np.array([instant(shown + "Z")])
    assert Clock.of_zone("America/Los_Angeles", local).instants(local) == [instant(meant)]


def test_hours_may_pass_midnight():
    assert spans((20, 8)) == [(0, 8 * HOUR), (20 * HOUR, DAY)]
    assert spans((18, 0)) == [(18 * HOUR, DAY)]
