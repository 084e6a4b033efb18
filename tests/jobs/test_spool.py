import contextlib
import sqlite3

from blobtui.jobs.rows import StepRow
from blobtui.jobs.spool import StepSpool


def test_steps_come_back_in_order_and_by_number_across_chunks():
    blank = StepRow._make([None] * len(StepRow._fields))
    rows = [blank._replace(number=number, name=f"é\0{number}") for number in range(9)]
    with contextlib.closing(sqlite3.connect("")) as database:
        spool = StepSpool(database)
        for start, end in ((0, 4), (4, 4), (4, 5), (5, 9)):
            spool.add(rows[start:end])
            assert spool.at(end - 1) == rows[end - 1]
        assert list(spool) == rows
        for number in (8, 0, 3, 4, 5, 4, 3):
            assert spool.at(number) == rows[number]
