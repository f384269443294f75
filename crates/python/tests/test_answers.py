"""Typed results hold all that the command's JSON does, and show themselves."""

import dataclasses
import json
import pickle

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sqlmend
from sqlmend._answer import parse

BASE = "SELECT * FROM t WHERE score >= 70 AND years >= 4 CONSTRAINT "
PARITY = BASE + "impact_ratio(sex) >= 0.9 AND count(*) >= 100"
STATEMENTS = [
    PARITY,
    BASE + "count(*) >= 1 AND max(applied) >= DATE '2024-02-01'",
    BASE + "count(*) >= 500 AND avg(score) >= 80 WITH (fixed = [years])",
    BASE + "count(*) >= 50 MAXIMIZE avg(score) WITH (holdout = 0.3)",
    BASE + "demographic_parity_difference(hired, sex) <= 0.01 WITH (confidence = 0.99)",
    "SELECT sex, count(*) FROM t WHERE (score >= 90 OR years >= 11) AND score >= 90 GROUP BY sex"
    " HAVING count(*) >= 2 CONSTRAINT count(*) >= 70",
    "SELECT * FROM t WHERE score >= 90 * $f CONSTRAINT count(*) >= 70 WITH (vary = {f: 1.0}, algorithm = 'rerun')",
]
# These differ from run to run.
WORK = {"materialize_ms", "index_ms", "search_ms", "explain_ms", "candidates_evaluated", "clusters_accessed"}


def steady(answer):
    return answer | {"stats": {name: name in WORK or value for name, value in answer["stats"].items()}}


def assert_holds(typed, data):
    if isinstance(data, dict):
        assert typed.to_dict() == data
        for name, value in data.items():
            assert_holds(getattr(typed, "from_" if name == "from" else name), value)
    elif isinstance(data, list):
        for own, value in zip(typed, data, strict=True):
            assert_holds(own, value)
    else:
        assert (typed, type(typed)) == (data, type(data))


@pytest.fixture
def path(applicants, tmp_path):
    applicants.to_feather(tmp_path / "t.arrow")
    return tmp_path / "t.arrow"


@pytest.mark.filterwarnings("ignore:this search went the slow way")
@pytest.mark.parametrize("statement", STATEMENTS)
def test_an_answer_is_the_commands(applicants, path, command, command_json, statement):
    answer = sqlmend.sql(statement, t=applicants)
    assert steady(answer.to_dict()) == steady(command_json("-t", path, "-c", statement))
    assert_holds(answer, answer.to_dict())
    assert f"{answer}\n" == command("-t", path, "-c", statement, "--other-ways", 0).stdout


def test_the_report_is_the_commands(applicants, path, command, tmp_path):
    command("-t", path, "-c", PARITY, "--other-ways", 0, "--report", tmp_path / "page.html")
    assert sqlmend.sql(PARITY, t=applicants).to_html() == (tmp_path / "page.html").read_text()


def test_a_notebook_gets_the_tables_and_the_map_with_text_as_text(applicants):
    applicants["sex"] = applicants.sex.replace("F", "<script>alert(1)</script>")
    html = sqlmend.sql(PARITY, t=applicants)._repr_html_()
    assert html.startswith('<div class="sqlmend')
    assert "Where the rule holds" in html and "<svg" in html
    assert "&lt;script&gt;" in html and "<script" not in html
    assert "body {" not in html


@pytest.mark.parametrize("options", [{}, {"confidence": 0.6}, {"digits": 1}, {"drop": "all"}, {"holdout": 0.3}])
def test_a_map_that_is_drawn_later_is_that_of_the_search(applicants, path, command, tmp_path, options):
    settings = [part for name, value in options.items() for part in ("--set", f"{name}={value!r}")]
    command("-t", path, *settings, "-c", PARITY, "--other-ways", 0, "--report", tmp_path / "page.html")
    session = sqlmend.connect()
    session.register("t", applicants)
    answer = session.sql(PARITY, **options)
    session.sql("SET fixed = [score]")
    assert answer.to_html() == (tmp_path / "page.html").read_text()


def test_an_answer_is_shown_without_its_map_once_its_table_is_gone(applicants):
    session = sqlmend.connect()
    session.register("t", applicants)
    answer = session.sql(PARITY)
    session.sql("DROP TABLE t")
    assert answer.repairs[0].sql in repr(answer)
    assert "Where the rule holds" not in answer._repr_html_()


def test_a_repairs_rows_are_what_duckdb_selects(applicants):
    for repair in sqlmend.sql(PARITY, t=applicants).repairs:
        expected = duckdb.from_df(applicants).query("t", repair.sql).df()
        rows = repair.result()
        assert len(rows) == repair.rows
        assert list(rows.to_pandas().id) == list(rows.to_polars()["id"]) == list(expected.id)
        assert duckdb.sql("SELECT count(*) FROM rows").fetchall() == [(repair.rows,)]


def test_repairs_convert_to_frames(people, rule):
    repairs = sqlmend.sql(rule, t=people).repairs
    first = {
        "status": "repaired",
        "changes": "gpa >= 3.6",
        "distance": pytest.approx(0.2 / 3.8),
        "rows": 4,
        "rows_added": 2,
        "rows_removed": 0,
        "share(sex = 'F') >= 0.4": 0.5,
        "sql": "SELECT * FROM t WHERE gpa >= 3.6",
    }
    assert repairs.to_pandas().to_dict("records")[0] == first
    assert repairs.to_polars().to_dicts()[0] == repairs.to_arrow().to_pylist()[0] == first
    assert len(repairs[1:].to_pandas()) == 2
    assert list(pd.DataFrame(repairs).rows) == list(pl.DataFrame(repairs)["rows"]) == [4, 5, 6]


def test_an_answer_can_be_pickled_without_its_tables(people, rule):
    answer = sqlmend.sql(rule, t=people)
    copy = pickle.loads(pickle.dumps(answer))
    assert dataclasses.asdict(copy) == dataclasses.asdict(answer)
    assert answer.repairs[0].sql in repr(copy)
    with pytest.raises(sqlmend.Error, match="pickled"):
        copy.repairs[0].result()


def with_new_fields(data):
    if isinstance(data, list):
        return [with_new_fields(item) for item in data]
    if not isinstance(data, dict):
        return data
    new = {"number": 1, "object": {"inner": {"a": 1}}, "objects": [{"a": 1}], "shortage_": 2, "to_dict": 3}
    return {name: with_new_fields(value) for name, value in data.items()} | new


@pytest.mark.parametrize("statement", STATEMENTS[:6])
def test_a_json_field_that_python_does_not_know_is_left_to_to_dict(applicants, statement):
    answer = sqlmend.sql(statement, t=applicants)
    data = with_new_fields(answer.to_dict())
    # Another record has a field of this name.
    data["stats"]["groups"] = [{"a": 1}]
    later = parse(json.dumps(data), answer._origin)
    assert dataclasses.asdict(later) == dataclasses.asdict(answer)
    assert later.to_dict() == data
    assert later.original.to_dict()["object"] == {"inner": {"a": 1}}


@pytest.mark.parametrize("total", ["sum(x)", "sum(x) / 2"])
def test_a_value_past_63_bits_is_in_each_kind_of_frame(total):
    table = pa.table({"id": [1, 2, 3], "x": [2**62 + 1, 2**62 + 1, 2**62 + 2]})
    repairs = sqlmend.sql(f"SELECT * FROM t WHERE id >= 3 CONSTRAINT {total} > 0 AND count(*) > 1", t=table).repairs
    expected = pytest.approx([repair.values[0] for repair in repairs])
    for column in (repairs.to_arrow().to_pydict(), repairs.to_polars(), repairs.to_pandas()):
        assert [float(value) for value in column[f"{total} > 0"]] == expected
    if total == "sum(x)":
        assert repairs.to_arrow()["sum(x) > 0"].to_pylist() == [2**63 + 3, 2**63 + 2**62 + 4]
