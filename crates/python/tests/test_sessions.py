"""A session keeps its index, and never serves a stale one."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sqlmend


@pytest.fixture
def session(people):
    with sqlmend.connect() as session:
        session.register("t", people)
        yield session


def nearest(answer):
    return answer.repairs[0].changes[0].to


@pytest.mark.parametrize("make", [lambda frame: frame, pl.from_pandas, pa.Table.from_pandas])
def test_the_index_is_kept(session, people, rule, make):
    session.register("t", make(people.assign(gaps=[1.0, np.nan, 2, 3, 4, 5], sex=people.sex.astype(object))))
    assert not session.sql(rule).stats.index_reused
    assert session.sql(rule.replace("0.4", "0.3"), k=1).stats.index_reused


def test_a_table_that_is_registered_again_is_the_new_one(session, people, rule):
    session.sql(rule)
    session.register("t", people.assign(sex=list("MMFMMF")))
    assert session.sql(rule).status == "infeasible"


def test_edits_to_a_frame_are_seen(session, people, rule):
    assert nearest(session.sql(rule)) == "gpa >= 3.6"
    people.loc[3, "gpa"] = 3.65
    assert nearest(session.sql(rule)) == "gpa >= 3.65"
    people["sex"] = list("FMFFMF")
    assert session.sql(rule).status == "satisfied"


def test_edits_to_a_polars_frame_are_seen_through_a_view(session, people, rule):
    frame = pl.from_pandas(people)
    session.register("base", frame)
    session.sql("DROP TABLE t; CREATE VIEW t AS SELECT * FROM base")
    assert nearest(session.sql(rule)) == "gpa >= 3.6"
    frame[3, "gpa"] = 3.65
    assert nearest(session.sql(rule)) == "gpa >= 3.65"


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame, lambda columns: pd.DataFrame(columns, copy=False)])
def test_writes_to_shared_memory_are_seen(session, people, rule, make):
    gpa = people.gpa.to_numpy(copy=True)
    session.register("t", make({"gpa": gpa, "sex": list(people.sex)}))
    first = session.sql(rule)
    gpa[3] = 3.65
    with pytest.raises(sqlmend.Error, match="'t' has changed"):
        first.repairs[0].result()
    assert nearest(session.sql(rule)) == "gpa >= 3.65"


def test_a_drop_that_drops_nothing_changes_nothing(session, people, rule):
    session.sql("CREATE VIEW v AS SELECT * FROM t; DROP VIEW IF EXISTS t; DROP TABLE IF EXISTS v")
    people.loc[3, "gpa"] = 3.65
    assert nearest(session.sql(rule.replace("FROM t", "FROM v"))) == "gpa >= 3.65"


def test_edits_are_seen_through_a_default_option(session, rule):
    hidden = pd.DataFrame({"x": [3.0]})
    session.register("hidden", hidden)
    session.sql("SET holdout = (gpa IN (SELECT x FROM hidden))")
    hidden.loc[0, "x"] = 3.9
    assert nearest(session.sql(rule)) == "gpa >= 3.7"


def test_sql_that_replaces_a_frame_wins_over_later_edits(session, people):
    session.sql("CREATE OR REPLACE TABLE t AS SELECT 1 AS x")
    people.loc[0, "gpa"] = 0
    assert session.sql("SELECT * FROM t").to_dict() == {"columns": ["x"], "rows": [[1]]}


def test_a_frame_that_no_statement_reads_is_left_alone(session, people):
    people["mixed"] = [1, "a", 2, 3, 4, 5]
    assert len(session.sql("SELECT 1")) == 1


@pytest.mark.parametrize(
    "change",
    [
        "INSERT INTO t VALUES (4, 'M')",
        "DELETE FROM t WHERE gpa > 3.8",
        "DROP TABLE t",
        "EXPLAIN ANALYZE INSERT INTO t VALUES (4, 'M')",
    ],
)
def test_rows_are_refused_once_their_table_has_changed(session, rule, change):
    session.sql("CREATE OR REPLACE TABLE t AS SELECT * FROM t")
    best = session.sql(rule).repairs[0]
    session.sql("CREATE TABLE other AS SELECT * FROM t; INSERT INTO other VALUES (1, 'F')")
    assert len(best.result()) == 4
    session.sql(change)
    with pytest.raises(sqlmend.Error, match="'t' has changed"):
        best.result()


def test_rows_are_refused_once_another_table_answers_to_the_name(session, people, rule):
    best = session.sql(rule.replace("FROM t", "FROM T")).repairs[0]
    session.register("gpa", people)
    assert len(best.result()) == 4
    session.register("T", people[:1])
    with pytest.raises(sqlmend.Error, match="'T' has changed"):
        best.result()


def test_rows_are_refused_once_their_file_has_changed(people, rule, tmp_path):
    path = tmp_path / "people.csv"
    people.to_csv(path, index=False)
    best = sqlmend.sql(rule.replace("FROM t", f"FROM '{path}'")).repairs[0]
    people[1:].to_csv(path, index=False)
    with pytest.raises(sqlmend.Error, match="has changed"):
        best.result()


def test_an_answer_keeps_its_rows_when_the_frame_is_edited(people, rule):
    best = sqlmend.sql(rule, t=people).repairs[0]
    people["gpa"] = 0.0
    assert list(best.result().to_pandas().gpa) == [3.9, 3.8, 3.7, 3.6]


def test_check_searches_for_nothing_and_only_once(session, rule):
    answer = session.check(rule)
    assert (answer.status, answer.repairs, answer.original.values) == ("violated", [], [0])
    assert session.sql(rule).status == "repaired"
    with pytest.raises(sqlmend.Error, match="check takes a query with a CONSTRAINT"):
        session.check("SELECT 1")


def test_each_kind_of_statement_has_its_result(session, rule):
    assert session.sql("SET k = 1") is None
    assert session.sql("-- nothing") is None
    assert "gpa >= 3.8" in session.sql("EXPLAIN " + rule)
    with pytest.warns(sqlmend.Note, match="before the last had a result"):
        assert len(session.sql(f"SELECT 'é'; {rule};").repairs) == 1


def test_an_answer_outlives_its_session(session, rule):
    answer = session.sql(rule)
    session.close()
    assert len(answer.repairs[0].result()) == 4
    with pytest.raises(sqlmend.Error, match="closed"):
        session.sql(rule)


def test_tpch_is_generated():
    session = sqlmend.connect()
    session.register_tpch(0.01)
    assert session.sql("SELECT count(*) FROM supplier").to_dict()["rows"] == [[100]]


def test_rows_are_those_of_the_statements_time_zone(session):
    session.register("t", pd.DataFrame({"seen": pd.to_datetime(["2024-01-01 01:00", "2024-01-01 02:00"], utc=True)}))
    session.sql("SET TIME ZONE = '+00:00'")
    query = "SELECT * FROM t WHERE seen >= TIMESTAMPTZ '2024-01-01 00:00:00'"
    answer = session.check(f"{query} CONSTRAINT count(*) = 2")
    session.sql("SET TIME ZONE = '-05:00'")
    assert (len(answer.original.result()), len(session.sql(query))) == (2, 0)


def test_rows_are_those_of_the_statements_clock(session):
    answer = session.check("SELECT now() FROM t CONSTRAINT count(*) > 0")
    later = session.sql("SELECT now()").to_arrow()[0][0].as_py()
    assert answer.original.result().to_arrow()[0][0].as_py() < later


def test_objects_are_converted_again_only_once_they_change(session, people, rule, monkeypatch):
    sexes = people.sex.to_numpy(dtype=object, copy=True)
    session.register(
        "t", pd.DataFrame({"gpa": people.gpa, "sex": pd.Series(sexes, dtype=object, copy=False)}, copy=False)
    )
    converted = []
    convert = sqlmend._pandas._array
    monkeypatch.setattr("sqlmend._pandas._array", lambda column: converted.append(column.name) or convert(column))
    assert session.sql(rule).status == "repaired"
    assert converted == ["gpa"]
    sexes[0] = "F"
    assert session.sql(rule).status == "satisfied"
