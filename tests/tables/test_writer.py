import csv

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vaxplan.tables.reader import read_table
from vaxplan.tables.writer import read_written, write_table


def test_no_cell_or_header_is_a_live_formula(tmp_path):
    frame = pl.DataFrame({"=area": ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "-5"], "n": -1})
    write_table(frame, path := tmp_path / "table.csv")
    rows = list(csv.reader(path.read_text().splitlines()))
    assert [row[0] for row in rows] == [
        "'=area",
        "'=1+1",
        "'+A1",
        "'-A1",
        "'@SUM(A1)",
        "' =A1",
        "-5",
    ]
    assert rows[1][1] == "-1"


@pytest.mark.parametrize("name", ["table.csv", "table.csv.gz", "table.parquet"])
@given(cells=st.lists(st.none() | st.text("='-+@\t\r\n\", ;a5é", max_size=5), min_size=1))
def test_our_own_files_read_back_whole(tmp_path_factory, name, cells):
    frame = pl.DataFrame({"n": range(len(cells)), "=text": pl.Series(cells, dtype=pl.String)})
    write_table(frame, path := tmp_path_factory.mktemp("written") / name)
    assert read_written(path, frame.schema).equals(frame)
    table = read_table(path, name="test", expect=("n",))
    assert table.text("=text").to_list() == [(cell or "").strip() or None for cell in cells]
