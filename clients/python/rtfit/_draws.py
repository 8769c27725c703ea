"""Tables of draws as xarray's datasets, which are what ArviZ takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import xarray


def subjects_dataset(draws: pd.DataFrame) -> xarray.Dataset:
    """Return the subjects' draws as one chain. A column of labels, if there is one, becomes the last dimension."""
    labels = list(draws.select_dtypes("category"))
    numbers = draws.groupby(labels, observed=True).cumcount() if labels else range(len(draws))
    return _dataset(draws, {"chain": [0] * len(draws), "draw": numbers, **{name: draws[name] for name in labels}})


def group_dataset(draws: pd.DataFrame) -> xarray.Dataset:
    """Return a group model's chains, which the program numbers from 1."""
    return _dataset(draws, {name: draws[name].astype(int) - 1 for name in ("chain", "draw")})


def _dataset(draws: pd.DataFrame, places: dict[str, pd.Series]) -> xarray.Dataset:
    try:
        import xarray
    except ImportError:
        raise ImportError("draws for ArviZ need xarray, which comes with it: pip install arviz") from None
    coordinates = {name: list(dict.fromkeys(values)) for name, values in places.items()}
    shape = [len(values) for values in coordinates.values()]
    # The rows are by subject, and then by chain and by draw.
    is_by_subject = len(shape) > 2
    units = draws.attrs.get("units", {})
    variables = {}
    for name, column in draws.items():
        if name not in places:
            values = column.to_numpy()
            values = values.reshape(shape[2], *shape[:2]).transpose(1, 2, 0) if is_by_subject else values.reshape(shape)
            variables[name] = (list(places), values, {"units": units[name]} if name in units else {})
    return xarray.Dataset(variables, coordinates, {"inference_library": "rtfit"})
