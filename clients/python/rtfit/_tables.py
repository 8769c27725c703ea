"""Data frames to and from the program's typed JSON, which keeps every bit."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TypedDict

import pandas as pd

_EXACT_INTEGERS = 2**53  # longer identifiers travel as text


class Column(TypedDict, total=False):
    name: str
    unit: str
    numbers: list[float | None]
    texts: list[str | None]


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write the columns, and the levels of the index that have names."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    columns = [_column(str(name), values) for name, values in frame.items()]
    path.write_text(json.dumps({"rtfit_table": 1, "columns": columns}), encoding="utf-8")


def _column(name: str, values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).infer_objects()
    if pd.api.types.is_timedelta64_dtype(values):
        column = _column(name, values / pd.Timedelta(milliseconds=1))
        column["unit"] = "ms"
        return column
    items = [_plain(item) for item in values.tolist()]
    items = [None if missing else item for item, missing in zip(items, values.isna().tolist())]
    if all(item is None or _is_plain_number(item) for item in items):
        return {"name": name, "numbers": [None if item is None else float(item) for item in items]}
    return {"name": name, "texts": [None if item is None else str(item) for item in items]}


def _plain(item: object) -> object:
    """Return NumPy's scalars and arrays as Python's own."""
    return item.tolist() if hasattr(item, "tolist") else item


def _is_plain_number(item: object) -> bool:
    if isinstance(item, float):
        return math.isfinite(item)
    return isinstance(item, int) and abs(item) <= _EXACT_INTEGERS


def read_tables(text: str) -> dict[str, pd.DataFrame]:
    """Return the tables that the export command printed. Each has its units in attrs["units"]."""
    return {name: _frame(table["columns"]) for name, table in json.loads(text).items()}


def _frame(columns: list[Column]) -> pd.DataFrame:
    frame = pd.DataFrame({
        column["name"]:
            pd.Series(column["texts"], dtype=object) if "texts" in column else pd.Series(column["numbers"], dtype=float)
        for column in columns
    })
    frame.attrs["units"] = {column["name"]: column["unit"] for column in columns if "unit" in column}
    return frame


def with_factors(frame: pd.DataFrame) -> pd.DataFrame:
    """Make the labels of a table of trials or draws categorical."""
    for name in frame.select_dtypes(object):
        frame[name] = pd.Categorical(frame[name], categories=frame[name].dropna().unique())
    return frame
