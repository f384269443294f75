"""A file in a format that is not read is named, and its hint works when it is followed."""

import re
import sqlite3

import duckdb
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import sqlmend


def write_sqlite(frame, path):
    with sqlite3.connect(path) as database:
        frame.to_sql("NAME", database, index=False)


def write_duckdb(frame, path):
    with duckdb.connect(f"duckdb:{path}") as database:
        database.from_df(frame).create("NAME")


WRITERS = [
    ("SAS", lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5)),
    ("SAS", lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8)),
    ("Stata", lambda frame, path: frame.to_stata(path, version=114, write_index=False)),
    ("Stata", lambda frame, path: frame.to_stata(path, version=118, write_index=False)),
    ("SPSS", pyreadstat.write_sav),
    ("SPSS", lambda frame, path: pyreadstat.write_sav(frame, path, compress=True)),
    ("SPSS", pyreadstat.write_por),
    ("SQLite", write_sqlite),
    ("DuckDB", write_duckdb),
    ("ORC", lambda frame, path: frame.to_orc(path)),
    ("ORC", lambda frame, path: frame.to_orc(path, engine_kwargs={"compression": "zstd"})),
    ("Avro", lambda frame, path: pl.from_pandas(frame).write_avro(path, name="row")),
    ("HTML", lambda frame, path: frame.to_html(path, index=False)),
    ("XML", lambda frame, path: frame.to_xml(path, index=False)),
    ("XML", lambda frame, path: frame.to_xml(path, index=False, attr_cols=list(frame), xml_declaration=False)),
]


@pytest.mark.parametrize(("name", "write"), WRITERS)
def test_the_hint_converts_the_file(people, tmp_path, name, write):
    path = tmp_path / 'it\'s "odd" é.csv'
    write(people, str(path))
    with pytest.raises(sqlmend.Error, match=f"it is an? {name}") as raised:
        sqlmend.sql("SELECT * FROM t", t=path)
    exec(re.search("import .*", raised.value.help[0])[0], {})
    [converted] = set(tmp_path.iterdir()) - {path}
    result = sqlmend.sql("SELECT gpa, sex FROM t", t=converted).to_pandas()
    pd.testing.assert_frame_equal(result.set_axis(people.columns, axis=1), people, check_dtype=False)
