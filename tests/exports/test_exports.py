import io
import json
import zipfile
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from vaxplan.exports.geojson import to_geojson
from vaxplan.exports.totals import columns_to_roll_up, roll_up, rolled_up_tables
from vaxplan.exports.workbook import to_workbook
from vaxplan.feedback.errors import InputError
from vaxplan.feedback.provenance import recording

PLAN = pl.DataFrame(
    {
        "area": ["01", "02", "03", "04"],
        "doses": [10, 0, 30, 5],
        "life_years": [1.0, 2.0, 4.0, 8.0],
        "life_years_averted": [0.5, 0.25, 1.0, 2.0],
        "life_years_averted_per_1000_doses": [9.0, 9.0, 9.0, None],
        "population": [100, 300, 200, 50],
        "vaccinated": [0.2, 0.6, 0.5, 0.1],
        "name": ["=1+1", "Doña Ana", "http://a", None],
        "zip": ["02134", "02134", "00901", None],
        "lat": [1.0, 2.0, 3.0, None],
        "lon": [10.0, 350.0, 30.0, None],
    }
)
CLOCKWISE = [[0, 0], [0, 4], [4, 4], [4, 0], [0, 0]]
HOLE = [[1, 1], [2, 1], [2, 2], [1, 1]]


def test_a_roll_up_adds_counts_and_pools_rates_and_loses_no_dose():
    with recording() as record:
        totals = roll_up(PLAN, PLAN["zip"])
    expected = {
        "zip": ["00901", "02134", None],
        "doses": [30, 10, 5],
        "life_years": [4.0, 3.0, 8.0],
        "life_years_averted": [1.0, 0.75, 2.0],
        "population": [200, 400, 50],
        "coverage_rise": [0.15, 0.025, 0.1],
        "vaccinated": [0.5, 0.5, 0.1],
        "areas": [1, 2, 1],
        "areas_with_doses": [1, 1, 1],
    }
    assert_frame_equal(totals, pl.DataFrame(expected))
    assert record.notes == ["Doses for 1 area with no zip share one blank row."]


def test_numbers_serve_as_labels_even_under_a_name_of_the_plans():
    totals = roll_up(PLAN, pl.Series("cost", [2.0, 1.0, 2.0, 1.0]))
    assert totals.select("cost", "doses").rows() == [(2, 40), (1, 5)]
    assert roll_up(PLAN, PLAN["vaccinated"]).columns[0] == "area_vaccinated"


def test_doses_by_age_get_columns_that_roll_up():
    by_age = pl.DataFrame({"area": ["03", "01", "01"], "age": [65, 18, 18], "doses": [30, 4, 6]})
    tables = {"plan": PLAN, "plan_by_age": by_age, "by_age": pl.DataFrame({"age": [0, 18, 65]})}
    made = rolled_up_tables(tables, PLAN.reverse().with_columns(age=1), ["zip", "age"])
    assert list(made) == ["plan_by_zip", "plan_by_age_column"]
    totals = made["plan_by_zip"]
    assert totals.columns[2:5] == ["doses_age_0_17", "doses_age_18_64", "doses_age_65_plus"]
    assert totals[:, 2:5].rows() == [(0, 0, 30), (0, 10, 0), (0, 0, 0)]


def test_spellings_of_a_town_share_a_row():
    totals = roll_up(PLAN, pl.Series("town", ["Doña Ana", "Elm", "DOÑA\u00a0ANA", "Elm"]))
    assert totals.select("town", "doses").rows() == [("Doña Ana", 40), ("Elm", 5)]


def test_the_columns_to_roll_up_by():
    areas = PLAN.with_columns(town=pl.lit("Only"))
    assert columns_to_roll_up(areas, ["Name", "ZIP"]) == ["name", "zip"]
    with pytest.raises(InputError, match=r"'ward'.*name, zip, town"):
        columns_to_roll_up(areas, ["ward"])


def test_geojson_has_every_row_and_winds_as_the_standard_asks():
    shape = {"type": "Polygon", "coordinates": [CLOCKWISE, HOLE]}
    boundaries = json.dumps({"features": [{"id": "02", "geometry": shape}]})
    features = json.loads(to_geojson(PLAN, boundaries))["features"]
    assert [feature["properties"] for feature in features] == PLAN.to_dicts()
    assert [feature["geometry"] is None for feature in features] == [True, False, True, True]
    assert features[1]["geometry"]["coordinates"] == [[CLOCKWISE[::-1], HOLE[::-1]]]


def test_geojson_falls_back_on_points():
    features = json.loads(to_geojson(PLAN, None))["features"]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [-10, 2]}
    assert to_geojson(PLAN.drop("lat", "lon"), None) is None


def test_a_workbook_keeps_ids_as_text_and_runs_nothing():
    sheets = {"Plan": PLAN, "By a/b" + "c" * 40: PLAN, "By a:b" + "c" * 40: PLAN.clear()}
    content = to_workbook(sheets, {"Answer": ["=Give them."], "Notes": []})
    book = fastexcel.read_excel(content)
    assert len(book.sheet_names) == 4
    assert_frame_equal(book.load_sheet("Plan").to_polars(), PLAN, check_dtypes=False)
    assert book.load_sheet("About").to_polars().to_dict(as_series=False) == {
        "Answer": ["=Give them."]
    }
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")
        assert b"2000-01-01" in archive.read("docProps/core.xml")


def test_a_workbook_keeps_awkward_cells():
    texts = [" a & <b> ", "line\nbreak\x01", "_x0041_", "é\"'", None]
    table = pl.DataFrame({"text": texts, "number": [1e-300, None, float("nan"), -2.5e17, 1 / 3]})
    content = to_workbook({"Plan": table, "Endless": pl.DataFrame({"x": [float("inf")]})}, {})
    found = fastexcel.read_excel(content).load_sheet("Plan").to_polars()
    assert found["number"].to_list() == [1e-300, None, None, -2.5e17, 1 / 3]
    assert found["text"].to_list() == texts
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        first, second = (
            ElementTree.fromstring(archive.read(f"xl/worksheets/sheet{n}.xml")) for n in (1, 2)
        )
    assert first.find("{*}dimension").get("ref") == "A1:B6"
    styles = [column.get("style") for column in first.find("{*}cols")]
    assert [cell.get("s") for cell in first.find("{*}sheetData")[1]] == styles
    assert second.find("{*}sheetData")[1][0].get("t") == "e"
