"""Data frames to and from the program's typed JSON, which keeps every bit."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import Iterable, TypedDict

import pandas as pd

_EXACT_INTEGERS = 2**53  # longer identifiers travel as text


class Column(TypedDict, total=False):
    name: str
    unit: str
    numbers: list[float | None]
    texts: list[str | None]
    levels: list[str]


def write_table(frame: pd.DataFrame, path: Path, title: str) -> None:
    """Write the columns, and the levels of the index that have names."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    columns = [_column(str(name), values) for name, values in frame.items()]
    path.write_text(json.dumps({"rtfit_table": 1, "name": title, "columns": columns}), encoding="utf-8")


def _column(name: str, values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        column = _column(name, values.astype(object).infer_objects())
        column["levels"] = [str(_plain(level)) for level in values.cat.categories.tolist()]
        return column
    if pd.api.types.is_timedelta64_dtype(values):
        column = _column(name, values / pd.Timedelta(milliseconds=1))
        column["unit"] = "ms"
        return column
    items = [_plain(_by_names(item)) for item in values.tolist()]
    items = [None if missing else item for item, missing in zip(items, values.isna().tolist())]
    numbers = [_plain_number(item) for item in items]
    if numbers.count(None) == sum(item is None for item in items):
        return {"name": name, "numbers": numbers}
    return {"name": name, "texts": [None if item is None else _text(item) for item in items]}


def _text(item: object) -> str:
    return list_text(item) if isinstance(item, (list, tuple)) else str(item)


def list_text(items: Iterable[object]) -> str:
    """Return events, or the pairs of a series, as the program reads them."""
    pairs = _by_names(items)
    return json.dumps(
        pairs if isinstance(pairs, list) else list(items),
        default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))


def _by_names(cell: object) -> object:
    """Return a series whose two parts have names as its pairs of a start and a value, and any other cell as it is."""
    is_record = getattr(getattr(cell, "dtype", None), "names", None) is not None
    is_named = isinstance(cell, (list, tuple)) and len(cell) > 0 and hasattr(cell[0], "_fields")
    if not (is_record or is_named or isinstance(cell, pd.DataFrame)):
        return cell
    table = pd.DataFrame(cell)
    names = [str(name).lower() for name in table.columns]
    if len(names) != 2 or any(re.match("dur|length$|end$|offset$", name) for name in names):
        return f"(a table of {', '.join(names)})"  # which the program refuses only if the column is read
    is_start = [re.match("start|onset|time|from$|t$", name) is not None for name in names]
    is_reversed = not is_start[0] and (is_start[1] or names[0].startswith("val"))
    return (table.iloc[:, ::-1] if is_reversed else table).to_numpy(dtype=object).tolist()


def _plain(item: object) -> object:
    """Return NumPy's scalars and arrays as Python's own."""
    return item.tolist() if hasattr(item, "tolist") else item


def _plain_number(item: object) -> float | None:
    """Return None for all that JSON cannot carry exactly as a number."""
    if isinstance(item, float) and math.isfinite(item) or isinstance(item, int) and abs(item) <= _EXACT_INTEGERS:
        return float(item)
    return None


def read_tables(text: str) -> dict[str, pd.DataFrame]:
    """Return the tables that the export command printed. Each has its units in attrs["units"]."""
    return {name: _frame(table["columns"]) for name, table in json.loads(text).items()}


def _frame(columns: list[Column]) -> pd.DataFrame:
    frame = pd.DataFrame({column["name"]: _series(column) for column in columns})
    frame.attrs["units"] = {column["name"]: column["unit"] for column in columns if "unit" in column}
    return frame


def _series(column: Column) -> pd.Series:
    if "levels" in column:
        return pd.Series(pd.Categorical(column["texts"], categories=column["levels"]))
    return pd.Series(column["texts"], dtype=object) if "texts" in column else pd.Series(column["numbers"], dtype=float)


def with_factors(frame: pd.DataFrame) -> pd.DataFrame:
    """Make the labels of a table of trials or draws categorical."""
    for name in frame.select_dtypes(object):
        frame[name] = pd.Categorical(frame[name], categories=frame[name].dropna().unique())
    return frame
