"""The arithmetic of sums, in cases that are rare on a real recorder."""

from custom_components.lansen.statistics.sums import Row, TotalHour, plan_sums


def planned(before, rows, hours, current, carry=0):
    plan = plan_sums(
        before and Row(*before),
        {start: Row(*row) for start, row in rows.items()},
        {start: TotalHour(*hour) for start, hour in hours.items()},
        TotalHour(current, carry, 0),
    )
    return plan and plan.rows


def test_nothing_is_written_above_the_value_of_now():
    assert planned((100, 0), {1: (100, 0)}, {1: (150, 0, 0)}, 140) is None


def test_a_row_from_after_a_restart_is_not_lifted_to_the_old_count():
    rows = planned((5000, 0), {3: (20, 20), 4: (25, 25)}, {1: (5040, 0, 0)}, 25, 5040)
    assert rows == {1: (5040, 40), 3: (20, 60), 4: (25, 65)}


def test_a_first_row_from_after_a_restart():
    rows = planned(None, {3: (20, 0)}, {1: (5040, 0, 40)}, 25, 5040)
    assert rows == {1: (5040, 40), 3: (20, 60)}


def test_a_restart_within_a_first_upload():
    rows = planned(None, {3: (20, 0)}, {1: (5040, 0, 40), 2: (7, 5040, 7)}, 25, 5040)
    assert rows == {1: (5040, 40), 2: (7, 47), 3: (20, 60)}


def test_a_restart_before_the_first_hour():
    rows = planned((5000, 0), {1: (5000, 0), 2: (5000, 0), 3: (20, 20)}, {1: (7, 5000, 4)}, 20, 5000)
    assert rows == {1: (7, 7), 2: (7, 7), 3: (20, 20)}


def test_a_new_count_that_passed_the_old_one_before_it_was_shown():
    recorded = {1: (50, 0), 2: (50, 0), 3: (50, 0), 4: (300, 250)}
    rows = planned((50, 0), recorded, {1: (60, 0, 0), 2: (200, 60, 0)}, 300, 60)
    assert rows == {1: (60, 10), 2: (200, 210), 3: (200, 210), 4: (300, 310)}


def test_a_restart_that_the_recorder_saw_changes_nothing():
    recorded = {1: (5040, 40), 2: (7, 47), 3: (20, 60)}
    assert (
        planned((5000, 0), recorded, {1: (5030, 0, 0), 2: (5040, 0, 0), 3: (9, 5040, 0)}, 20, 5040)
        == recorded
    )


def test_an_adjustment_between_a_restart_and_its_upload_survives():
    recorded = {1: (5000, 0), 2: (5000, 0), 3: (5000, -3), 4: (20, 17)}
    rows = planned((5000, 0), recorded, {1: (5040, 0, 0), 2: (7, 5040, 0)}, 20, 5040)
    assert rows == {1: (5040, 40), 2: (7, 47), 3: (7, 44), 4: (20, 57)}


def test_a_meter_that_took_over_an_entity_id_is_not_lifted_to_the_old_one():
    assert planned((900, 800), {2: (7, 807)}, {1: (5, 0, 2)}, 7) == {1: (5, 805), 2: (7, 807)}


def test_a_telegram_that_is_dated_too_late_is_no_restart():
    recorded = {1: (50, 50), 2: (60, 60)}
    assert planned((50, 50), recorded, {1: (40, 0, 0)}, 60) == recorded
