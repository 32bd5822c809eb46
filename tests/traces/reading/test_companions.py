from tests.traces.logs import numbers, table


def test_an_end_with_a_date_of_its_own_may_be_days_later():
    content = (
        "Start Date,Start Time,End Date,End Time\n"
        "25/03/2024,09:00:00,27/03/2024,09:00:30\n"
        "25/03/2024,10:00:00,25/03/2024 00:00:00,10:01:00\n"
    )
    assert numbers(content) == ([0, 3_600], [2 * 86_400 + 30, 60])


def test_am_and_pm_may_have_a_column_of_their_own():
    content = "Date,Time,AM/PM\n2024-03-25,11:30:00,AM\n2024-03-25,12:30:00,PM\n2024-03-25,1:30:00,PM\n"
    assert numbers(content) == ([0, 3_600, 7_200], None)
    assert numbers("arrival,timestamp_m\n09:00:00,5\n09:00:07,6\n") == ([0, 7], None)


def test_a_column_of_units_applies_to_the_durations_unless_a_parameter_does():
    content = table(arrival=[0, 1], duration=[250, 2], unit=["ms", "Seconds"])
    assert numbers(content)[1] == [0.25, 2]
    assert numbers(content, duration_unit="min")[1] == [15_000, 120]


def test_a_unit_that_is_a_ward_is_left_alone():
    assert numbers(table(arrival=[0, 1], duration=[250, 2], unit=["ICU", "H"]))[1] == [250, 2]
