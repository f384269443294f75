"""The tables of one round, as each engine gets them."""

import datetime as dt
import math
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

DAYS = [dt.date(2023, 12, 31), dt.date(2024, 1, 1), dt.date(2024, 2, 29), dt.date(2024, 3, 1)]
TIMES = [dt.datetime.combine(day, dt.time(hour, hour)) for day in DAYS[1:] for hour in (0, 13)]

# Each column's kind, its types in Arrow and in SQL, and its values. Floats are quarters, so their sums are exact.
COLUMNS = {
    "a": ("int", pa.int32(), "INT", [-1, 0, 1, 2, 3]),
    "b": ("int", pa.int64(), "BIGINT", [0, 1, 2, 3, 5]),
    "f": ("float", pa.float64(), "DOUBLE", [-1.5, 0.0, -0.0, 0.25, 1.0, 2.0, 2.5, math.nan]),
    "d": ("decimal", pa.decimal128(6, 2), "DECIMAL(6, 2)", [Decimal(text) for text in ("-0.5", "0", "1", "2.25")]),
    "s": ("text", pa.string(), "VARCHAR", ["", "a", "A", "ab", "b", "a_", "1", "é"]),
    "p": ("bool", pa.bool_(), "BOOLEAN", [True, False]),
    "day": ("date", pa.date32(), "DATE", DAYS),
    "ts": ("time", pa.timestamp("us"), "TIMESTAMP", TIMES),
}

# `id` is a key, and `u` is unique but for its NULLs.
TABLES = {
    "t1": ["id", "u", "a", "b", "f", "s", "p", "day"],
    "t2": ["id", "a", "b", "d", "s", "ts"],
    "t3": ["id", "u", "a", "f", "d", "p", "day", "ts"],
}


def kind(column):
    return COLUMNS[column][0] if column in COLUMNS else "int"


def draw(random, names):
    size = random.choice([0, 1, 3, 4, 5, 6, 7])
    fields, columns = [], []
    for name in names:
        _, arrow_type, _, values = COLUMNS.get(name, COLUMNS["a"])
        nulls = 0 if name == "id" else random.choice([0, 0.25, 0.25, 0.5])
        drawn = random.choices(values, k=size) if name in COLUMNS else random.sample(range(8), size)
        columns.append([None if random.random() < nulls else value for value in drawn])
        fields.append(pa.field(name, arrow_type, nullable=nulls > 0))
    return pa.table(columns, schema=pa.schema(fields))


def load(random, session, duck, folder):
    """Gives both engines the same tables. sqlmend gets each as batches, as Parquet files, or with declared keys."""
    for name, names in TABLES.items():
        table = draw(random, names)
        duck.register("drawn", table)
        duck.execute(f"CREATE TABLE {name} AS FROM drawn")
        way = random.choice(["batches", "parquet", "keys"])
        if way == "parquet":
            (folder / name).mkdir()
            for start in range(0, max(len(table), 1), 4):
                pq.write_table(table.slice(start, 4), folder / name / f"{start}.parquet", row_group_size=2)
            session.register(name, folder / name)
        elif way == "batches":
            session.register(name, pa.Table.from_batches(table.to_batches(2), table.schema))
        else:
            keys = {"id": "INT PRIMARY KEY", "u": "INT UNIQUE"}
            columns = ", ".join(f"{column} {keys.get(column) or COLUMNS[column][2]}" for column in names)
            session.register(f"{name}_rows", table)
            session.sql(f"CREATE TABLE {name} ({columns}); INSERT INTO {name} SELECT * FROM {name}_rows")
