"""What the release 903fc84 offered to Python programs. It may grow, but none of this may change."""

import dataclasses
import inspect
import pickle
import sys
import types

import pytest

import sqlmend

QUERY = "sql rows values returned_rows objective intervals holdout measures"
REPAIR = f"{QUERY} distance rows_added rows_removed changes"
FIELDS = {
    "Answer": "status comparisons judged held_fixed original repairs stats proved_distance proved_objective shortage "
    "explanation",
    "Change": "from_ to distance unchanged_elsewhere",
    "Diagnosis": "searched fixed narrowed_by parts nearest_miss",
    "GroupRate": "group size rate pool_size",
    "HeldFixed": "condition option entry judges",
    "Holdout": "rows values holds objective",
    "Measure": "rate groups rows_without_group skipped_groups pool pool_rows pool_rows_without_group",
    "NearestMiss": f"{REPAIR} part meets_other_parts proved_best",
    "Part": "comparisons alone",
    "Query": QUERY,
    "Repair": REPAIR,
    "Shortage": "comparison group group_rows rows rows_needed",
    "Stats": "algorithm candidates candidates_evaluated clusters_accessed cells cell_bytes index_reused materialize_ms "
    "index_ms search_ms explain_ms rerun",
}
CONVERSIONS = ("to_arrow", "to_pandas", "to_polars")
SIGNATURES = {
    "sql": lambda statement, /, options=None, *, tables=None, **named: ...,
    "check": lambda statement, /, options=None, *, tables=None, **named: ...,
    "connect": lambda *, memory_limit=None, progress=None: ...,
    "Session": lambda *, memory_limit=None, progress=None: ...,
    "Session.register": lambda self, name, table, /, **read: ...,
    "Session.register_tpch": lambda self, scale: ...,
    "Session.sql": lambda self, statement, /, options=None, **named: ...,
    "Session.check": lambda self, statement, /, options=None, **named: ...,
    "Session.__exit__": lambda self, *exception: ...,
    "Error": lambda text, message=None, help=(), span=None: ...,
    "Interrupted": lambda answer=None: ...,
    "Rows.__arrow_c_stream__": lambda self, requested_schema=None: ...,
} | dict.fromkeys(
    [
        *("Session.close", "Session.__enter__", "Answer.to_html", "Answer._repr_html_", "Query.result"),
        *("Rows.to_dict", "Rows.__len__"),
        *(f"{name}.to_dict" for name in FIELDS),
        *(f"{name}.{method}" for name in ("Rows", "Repairs") for method in CONVERSIONS),
    ],
    lambda self: ...,
)


def test_names_stay_exported():
    assert {name.partition(".")[0] for name in SIGNATURES} | {"Note", "Table"} <= set(sqlmend.__all__)
    assert all(hasattr(sqlmend, name) for name in [*sqlmend.__all__, "__version__"])
    for kind, base in [
        (sqlmend.Error, Exception),
        (sqlmend.Interrupted, KeyboardInterrupt),
        (sqlmend.Note, UserWarning),
        (sqlmend.Repairs, list),
        (sqlmend.Repair, sqlmend.Query),
        (sqlmend.NearestMiss, sqlmend.Repair),
    ]:
        assert issubclass(kind, base)
    rows = sqlmend.sql("SELECT 1 AS a")
    assert (rows.column_names, rows.num_rows) == (["a"], 1)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_gains_only_optional_keywords(name):
    item = sqlmend
    for part in name.split("."):
        item = getattr(item, part)
    released = inspect.signature(SIGNATURES[name]).parameters
    kept = [
        now.replace(annotation=now.empty)
        for now in inspect.signature(item).parameters.values()
        if now.name in released or now.kind != now.KEYWORD_ONLY or now.default is now.empty
    ]
    assert kept == list(released.values())


@pytest.mark.parametrize("name", FIELDS)
def test_a_record_keeps_its_fields_and_gains_only_optional_ones(name):
    fields = dataclasses.fields(getattr(sqlmend, name))
    required = {field.name for field in fields if field.default is field.default_factory is dataclasses.MISSING}
    assert required <= set(FIELDS[name].split()) <= {field.name for field in fields}


def pickled_as_released(monkeypatch):
    """An answer with every kind of record, in the bytes that the release wrote: its classes' names, and their state."""
    with monkeypatch.context() as patch:
        for name in ("sqlmend._answer", "sqlmend._origin"):
            patch.setitem(sys.modules, name, types.ModuleType(name))

        def kind(module, name, *bases, **members):
            return vars(sys.modules[module]).setdefault(name, type(name, bases, {"__module__": module, **members}))

        saved = kind("sqlmend._origin", "Saved", __reduce__=lambda self: (type(self), ("table\n", "<div>", "<html>")))()

        def record(name, json=None, **given):
            made = kind("sqlmend._answer", name)()
            vars(made).update(dict.fromkeys(FIELDS[name].split()), **given, _json=json or {}, _origin=saved)
            return made

        json = {"status": "repaired", "comparisons": ["count(*) >= 2"], "original": {}}
        repair = record(
            "Repair",
            sql="SELECT * FROM t WHERE x >= 2",
            rows=2,
            values=[2],
            distance=0.5,
            changes=[record("Change", from_="x >= 4", to="x >= 2")],
            holdout=record("Holdout", holds=True),
            measures=[record("Measure", groups=[record("GroupRate", group="F")])],
        )
        repairs = kind("sqlmend._answer", "Repairs", list)([repair])
        repairs._answer = json
        answer = record(
            "Answer",
            json,
            status="repaired",
            original=record("Query", rows=1),
            repairs=repairs,
            held_fixed=[record("HeldFixed", option="free")],
            stats=record("Stats", algorithm="auto"),
            shortage=record("Shortage", rows=9),
            explanation=record("Diagnosis", parts=[record("Part", alone="met")], nearest_miss=record("NearestMiss")),
        )
        return pickle.dumps(answer)


def test_an_answer_that_the_release_pickled_opens_whole(monkeypatch):
    answer = pickle.loads(pickled_as_released(monkeypatch))
    assert isinstance(answer, sqlmend.Answer)
    assert (repr(answer), answer._repr_html_(), answer.to_html()) == ("table", "<div>", "<html>")
    # This reads every field of every record, so it fails on one that was added without a default on its class.
    whole = dataclasses.asdict(answer)
    assert whole["repairs"][0]["measures"][0]["groups"][0]["group"] == "F"
    assert whole["explanation"]["parts"][0]["alone"] == "met"
    assert answer.to_dict()["status"] == answer.status == "repaired"
    row = answer.repairs[:1].to_arrow().to_pylist()[0]
    assert (row["changes"], row["distance"], row["count(*) >= 2"]) == ("x >= 2", 0.5, 2)
    with pytest.raises(sqlmend.Error, match="was pickled"):
        answer.repairs[0].result()
    assert pickle.loads(pickle.dumps(answer)) == answer
