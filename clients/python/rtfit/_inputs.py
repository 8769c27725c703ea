"""Put the user's tables and model where the program finds them."""

from __future__ import annotations

import inspect
import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import Iterable, Iterator, Mapping, Sequence, Union

import pandas as pd

from ._fitfile import Setting, fit_file
from ._program import InputError, scratch_folder
from ._tables import write_table

Location = Union[str, "os.PathLike[str]"]
Trials = Union[pd.DataFrame, Mapping[str, Iterable[object]], Location, Sequence[Location]]

_TRIALS_FILE = "trials.json"


def name_of(trials: Trials) -> str:
    """Return the name of the variable in which the caller of this package keeps a table."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    variables = {} if frame is None else {**frame.f_globals, **frame.f_locals}
    names = [name for name, value in variables.items() if value is trials and not name.startswith("_")]
    return names[0] if names else "a data frame"


@contextmanager
def staged(trials: Trials, name: str) -> Iterator[tuple[Path, list[str]]]:
    """Yield a scratch folder and the paths of the data. An error calls a table by the user's name for it."""
    with scratch_folder() as scratch:
        paths = _data_files(trials, scratch, _TRIALS_FILE, name)
        try:
            yield scratch, paths
        except InputError as error:
            if paths != [_TRIALS_FILE]:
                raise
            raise InputError(str(error).replace(_TRIALS_FILE, name)) from None


def _data_files(trials: Trials, scratch: Path, file: str, name: str) -> list[str]:
    """Return the paths of the data, after writing a table into the scratch folder."""
    if isinstance(trials, Mapping):
        try:
            trials = pd.DataFrame(dict(trials))
        except ValueError as error:
            raise InputError(f"a dict of trials needs a list for each column, all equally long ({error})") from None
    if isinstance(trials, pd.DataFrame):
        write_table(trials, scratch / file, name)
        return [file]
    paths = list(trials) if isinstance(trials, (list, tuple)) else [trials]
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError(
            "trials must be a pandas data frame, a dict of columns, a path or a list of paths, not this "
            f"{type(trials).__name__}; pd.DataFrame(...) makes a frame of most other things")
    return [os.path.abspath(path) for path in paths]


def write_fit_file(model: Location, keys: Mapping[str, Setting], scratch: Path) -> str:
    """Write it into the scratch folder with all that it names, and return its own name."""
    settings: dict[str, Setting] = {"model": placed(model, scratch), **keys}
    data = keys.get("data")
    if isinstance(data, Mapping):
        settings["data"] = {
            key: _with_files(value, key, scratch) if key in ("series", "events") else value
            for key, value in data.items()
        }
    (scratch / "fit.toml").write_text(fit_file(settings), encoding="utf-8")
    return "fit.toml"


def _with_files(timelines: Setting, kind: str, scratch: Path) -> Setting:
    """Put a path in the place of each long table of a series or of events."""
    if not isinstance(timelines, Mapping):
        return timelines
    settled = dict(timelines)
    for number, (name, keys) in enumerate(timelines.items(), 1):
        if isinstance(keys, Mapping) and keys.get("file") is not None:
            table: Trials = keys["file"]
            paths = _data_files(table, scratch, f"{kind}-{number}.json", name)
            settled[name] = {**keys, "file": paths[0] if len(paths) == 1 else paths}
    return settled


def placed(model: Location, scratch: Path) -> str:
    """Put a model file in the scratch folder, and return the name by which the program finds the model."""
    text = os.fspath(model)
    if "\n" in text:
        (scratch / "custom.model").write_text(text, encoding="utf-8")
        return "custom.model"
    if not text.lower().endswith(".model"):
        return text
    if not os.path.isfile(text):
        raise InputError(f"{text}: no such model file; a path counts from {os.getcwd()}")
    return Path(shutil.copy(text, scratch)).name
