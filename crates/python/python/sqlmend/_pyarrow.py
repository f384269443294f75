"""A table or a stream of pyarrow, in a form that Arrow's Rust library takes over rightly.

That applies the offset of a slice twice to a struct within a struct, and not at all to the members of a union.
"""

from __future__ import annotations

from typing import Any

import pyarrow


def without_offsets(table: Any) -> Any:
    """A stream in which such columns are copies, or the table itself if it has none."""
    if not any(_is_at_risk(field.type) for field in getattr(table, "schema", ())):
        return table
    stream = pyarrow.RecordBatchReader.from_stream(table)

    def copied(batch: Any) -> Any:
        columns = [pyarrow.concat_arrays([column]) if _is_at_risk(column.type) else column for column in batch.columns]
        return pyarrow.RecordBatch.from_arrays(columns, schema=stream.schema)

    return pyarrow.RecordBatchReader.from_batches(stream.schema, map(copied, stream))


def _is_at_risk(kind: Any, *, is_sliced_by_parent: bool = False) -> bool:
    kind = getattr(kind, "storage_type", kind)
    is_struct = pyarrow.types.is_struct(kind)
    if pyarrow.types.is_union(kind) or (is_struct and is_sliced_by_parent):
        return True
    slices = is_struct or pyarrow.types.is_fixed_size_list(kind)
    return any(_is_at_risk(kind.field(at).type, is_sliced_by_parent=slices) for at in range(kind.num_fields))
