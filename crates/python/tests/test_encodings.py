"""Columns whose values a library holds in some other form than SQL's."""

import datetime as dt
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import sqlmend

ONE, TWO = uuid.UUID(int=1), uuid.UUID(int=2**127 + 171)


def rows(sql, table):
    return sqlmend.sql(sql, t=table).to_dict()["rows"]


def objects(*values):
    return pd.DataFrame({"x": pd.Series(values, dtype=object)})


def lossless(query):
    return duckdb.connect(config={"arrow_lossless_conversion": True}).sql(query)


# Each has one value twice and then another.
COLUMNS = {
    "runs": (lambda: pa.table({"x": pc.run_end_encode(pa.array([5, 7, 7, 7, 8]))}).slice(2), "7", "8"),
    "bytes": (lambda: objects(b"A", b"A", b"B"), "'A'", "'B'"),
    "bytes and text": (lambda: objects("A", b"A", b"B"), "'A'", "'B'"),
    "polars bytes": (lambda: pl.DataFrame({"x": [b"A", b"A", b"B"]}), "'A'", "'B'"),
    "duckdb blob": (lambda: duckdb.sql("SELECT unnest(['A', 'A', 'B'])::BLOB AS x"), "'A'", "'B'"),
    "categorical bytes": (lambda: objects(b"A", b"A", b"B").astype("category"), "'A'", "'B'"),
    "categorical truths": (lambda: pd.DataFrame({"x": pd.Categorical([True, True, False])}), "TRUE", "FALSE"),
    "uuid": (lambda: objects(ONE, ONE, TWO), f"'{ONE}'", f"'{TWO}'"),
    "duckdb uuid": (lambda: lossless(f"SELECT unnest(['{ONE}', '{ONE}', '{TWO}'])::UUID AS x"), f"'{ONE}'", f"'{TWO}'"),
    "duckdb truths": (lambda: lossless("SELECT unnest([true, true, false]) AS x"), "TRUE", "FALSE"),
    "periods": (
        lambda: pa.table(pd.DataFrame({"x": pd.PeriodIndex(["2024-01", "2024-01", "2024-11"], freq="M")})),
        "'2024-01'",
        "'2024-11'",
    ),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_is_repaired_and_grouped_by_its_values(kind):
    make, twice, once = COLUMNS[kind]
    answer = sqlmend.sql(f"SELECT * FROM t WHERE x = {once} CONSTRAINT group_max(count(*), x) = 2", t=make())
    assert (answer.original.rows, answer.repairs[0].changes[0].to) == (1, f"x = {twice}")
    assert len(answer.repairs[0].result().to_pandas()) == 2


def test_a_categorical_of_truths_is_a_condition():
    frame = pd.DataFrame({"hired": pd.Categorical([True, None, False, True])})
    assert sqlmend.check("SELECT * FROM t CONSTRAINT count_if(hired) = 2", t=frame).status == "satisfied"


def test_parquets_own_mark_of_a_uuid_is_known(tmp_path):
    duckdb.sql(f"SELECT unnest(['{ONE}', NULL, '{TWO}'])::UUID AS x").to_parquet(str(tmp_path / "t.parquet"))
    assert rows(f"SELECT * FROM t WHERE x <> '{ONE.hex}'", tmp_path / "t.parquet") == [[str(TWO)]]


@pytest.mark.parametrize("make", [lambda frame: frame, pl.from_pandas])
def test_a_sorted_categorical_comes_back_as_one(make):
    groups = pd.Categorical(["M", "F", None, "F"] * 5000, categories=["M", "F"])
    frame = pd.DataFrame({"x": np.random.default_rng(0).permutation(20_000), "g": groups})
    result = sqlmend.sql("SELECT * FROM t ORDER BY x LIMIT 50", t=make(frame)).to_pandas()
    assert sorted(result.g.cat.categories) == ["F", "M"]
    assert result.g.astype(object).equals(frame.sort_values("x").g[:50].astype(object).reset_index(drop=True))


def test_dictionaries_may_outgrow_their_keys_together(tmp_path):
    table = pa.concat_tables(pa.table({"g": pd.Categorical([f"{part}{n}" for n in range(100)])}) for part in "ab")
    pq.write_table(table, tmp_path / "t.parquet")
    for source in (table, tmp_path / "t.parquet"):
        assert list(sqlmend.sql("SELECT * FROM t ORDER BY g", t=source).to_pandas().g) == sorted(table["g"].to_pylist())


NESTED = {
    "struct": pa.array([{"a": {"b": number}} if number % 3 else None for number in range(6)]),
    "list": pa.array([[{"a": {"b": number}}] for number in range(6)]),
    "pairs": pa.array([[{"b": number}] * 2 for number in range(6)], pa.list_(pa.struct({"b": pa.int64()}), 2)),
    "union": pa.UnionArray.from_sparse(pa.array([0, 1] * 3, "int8"), [pa.array(range(6)), pa.array(list("abcdef"))]),
    "dictionary": pa.StructArray.from_arrays([pa.array(list("abcdef")).dictionary_encode()], ["a"]),
    "runs": pa.StructArray.from_arrays([pc.run_end_encode(pa.array([1, 1, 1, 2, 2, 3]))], ["a"]),
}


@pytest.mark.parametrize("kind", NESTED)
def test_a_slice_of_a_nested_column_keeps_its_rows(kind):
    table = pa.table({"x": NESTED[kind]}).slice(2, 3)
    for source in (table, table.to_batches()[0], table.to_reader(max_chunksize=2)):
        assert sqlmend.sql("SELECT * FROM t", t=source).to_arrow().to_pylist() == table.to_pylist()


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_date_among_times_cuts_none(dtype):
    frame = objects(dt.date(2024, 1, 1), None, dt.datetime(2024, 1, 1, 15), pd.Timestamp("2024-01-02 08:00"))
    expected = [["2024-01-01T00:00:00"], [None], ["2024-01-01T15:00:00"], ["2024-01-02T08:00:00"]]
    assert rows("SELECT * FROM t", frame.astype(dtype)) == expected


@pytest.mark.parametrize(
    "values",
    [
        (dt.datetime(2024, 1, 1), 45292),
        (dt.date(2024, 1, 1), 45292),
        (dt.timedelta(days=1), 5),
        (dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 1, tzinfo=dt.timezone.utc)),
    ],
)
def test_times_that_are_mixed_with_another_kind_are_refused(values):
    with pytest.raises(sqlmend.Error, match=r"column x \(it mixes"):
        rows("SELECT * FROM t", objects(*values))


@pytest.mark.parametrize(
    "make", [pd.DataFrame, lambda data: pd.DataFrame(data, dtype="category"), pl.DataFrame, pa.table]
)
def test_dates_in_text_are_not_compared_by_their_spelling(make):
    query = "SELECT count(*) FROM t WHERE seen >= '2020-06-01'"
    assert rows(query, make({"seen": ["2020-01-15", "2021-03-13"]})) == [[1]]
    with pytest.raises(sqlmend.Error, match="such as '3/13/2019'"):
        rows(query, make({"seen": ["2020-01-15"] * 20_000 + ["3/13/2019"]}))


def test_an_infinite_date_is_no_candidate_and_comes_back():
    table = duckdb.sql("SELECT unnest(['2024-01-01', 'infinity', '2025-01-01', '-infinity', NULL])::DATE AS until")
    rule = "SELECT * FROM t WHERE until >= DATE '2024-06-01' CONSTRAINT count(*) = "
    assert sqlmend.sql(rule + "4", t=table).status == "infeasible"
    assert [len(repair.result()) for repair in sqlmend.sql(rule + "1", t=table).repairs] == [1]
    assert sqlmend.sql(rule + "3", t=table).repairs[0].changes[0].to == "until >= DATE '2024-01-01'"
    dates = list(sqlmend.sql("SELECT * FROM t", t=table).to_pandas().until)
    assert dates == [dt.date(2024, 1, 1), dt.date.max, dt.date(2025, 1, 1), dt.date.min, None]
