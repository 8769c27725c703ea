"""One function for each command of the program."""

from __future__ import annotations

import os
import time
import uuid
from pathlib import Path
from typing import Iterable, Mapping, Sequence, Union

import pandas as pd

from ._figures import Figure, figures_of
from ._fitfile import Setting
from ._inputs import Location, Trials, name_of, placed, staged, write_fit_file
from ._program import InputError, run, scratch_folder
from ._result import Fit
from ._tables import list_text, read_tables

Pool = Mapping[str, Union[int, Location]]

_FILE_FLAGS = {"join", "join_file", "creds", "token_file", "tls_ca", "tls_cert", "tls_key"}


def fit(
    trials: Trials, model: Location, *,
    name: str = "", out: Location | None = None, pool: Pool | None = None, progress: bool = True, **keys: Setting,
) -> Fit:
    """Fit a model to trials.

    trials    a data frame, a dict of columns, or the path or glob of data files, or a list of those paths
    model     a name, the path of a model file, or its text
    name      what the report calls a table; by default, the name of your variable
    out       the new run folder; by default, one under runs/
    pool      flags of `rtfit fit`, such as {"join": "pool.json"} or {"share_trials": True}
    keys      any key of a fit file, such as parameters={"t0": {"min": 100, "max": 400}}

    After Ctrl-C the work is kept, and resume() continues it.
    """
    folder = Path(out or f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}").absolute()
    with staged(trials, name or name_of(trials)) as (scratch, paths):
        flags = [*(f"--data={path}" for path in paths), f"--out={folder}", *_flags(pool or {})]
        run(["fit", write_fit_file(model, keys, scratch), *flags], scratch, progress)
    return Fit(folder)


def load(path: Location) -> Fit:
    """Open a finished run, wherever it was made."""
    return Fit(Path(path).absolute())


def resume(path: Location, *, pool: Pool | None = None, progress: bool = True) -> Fit:
    """Finish a run that was stopped."""
    run(["resume", os.path.abspath(path), *_flags(pool or {})], progress=progress)
    return load(path)


def simulate(
    model: Location, parameters: Mapping[str, float] | None = None,
    conditions: Mapping[str, float | None | Iterable[float | None]] | None = None,
    *, trials: int = 1000, seed: int = 1, variant: str = "",
    series: Mapping[str, Iterable[object]] | None = None, rows: Trials | None = None, repeats: int = 1, **keys: Setting,
) -> pd.DataFrame:
    """Return synthetic trials.

    conditions  each one's values, with so many trials at each combination. None is a condition that is absent
    series      what all trials share: for events a list of times, and for a series one of [start, value] pairs
    rows        in place of those, your own trials: each is simulated in its turn, and all of them `repeats` times
    keys        with rows, the keys of a fit file that say how they are read, such as data={"restart": "block"}
    """
    flags = [f"--seed={seed}", "--out=trials.arrow"]
    flags += [f"--param={name}={_number(value)}" for name, value in (parameters or {}).items()]
    flags += [f"--series={name}={list_text(values)}" for name, values in (series or {}).items()]
    for name, given in (conditions or {}).items():
        values = given if isinstance(given, Iterable) else [given]
        flags.append(f"--condition={name}={','.join(map(_number, values))}")
    if rows is not None:
        with staged(rows, name_of(rows)) as (scratch, paths):
            flags += [f"--repeats={repeats}", *(f"--data={path}" for path in paths)]
            return _simulated([write_fit_file(model, {"variant": variant or None, **keys}, scratch), *flags], scratch)
    if keys or repeats != 1:
        raise InputError(f"{next(iter(keys), 'repeats')} is no argument of simulate, unless rows are given")
    with scratch_folder() as scratch:
        return _simulated([*flags, f"--trials={trials}", f"--variant={variant}", "--", placed(model, scratch)], scratch)


def _simulated(arguments: Sequence[str], scratch: Path) -> pd.DataFrame:
    run(["simulate", *arguments], scratch)
    return read_tables(run(["export", "trials.arrow"], scratch))["trials"]


def source(model: str, variant: str = "") -> str:
    """Return a built-in model as the text of a model file, to edit and then to give as a model."""
    return run(["models", "--source", f"--variant={variant}", "--", model])


def compare(*fits: Fit | Location) -> pd.DataFrame:
    """Rank fits of the same trials by AIC, the best first; with Bayes factors if all have posteriors."""
    return read_tables(run(["compare", "--export", *_paths(fits)]))["ranking"]


def figures(*fits: Fit | Location, subjects: str | Sequence[str] = ()) -> dict[str, Figure]:
    """Return by name the figures of a fit's report, with those of some subjects, or of a comparison of several fits."""
    return figures_of(_paths(fits), subjects)


def work(**pool: int | Location) -> None:
    """Lend this machine's cores to a pool until Ctrl-C. It takes flags of `rtfit worker`, such as join="join.json"."""
    run(["worker", *_flags(pool)], progress=True)


def _paths(fits: Iterable[Fit | Location]) -> list[str]:
    return [os.path.abspath(one.path if isinstance(one, Fit) else one) for one in fits]


def _flags(options: Pool) -> list[str]:
    flags = []
    for name, value in options.items():
        text = os.path.abspath(str(value)) if name in _FILE_FLAGS else value
        flags.append(f"--{name.replace('_', '-')}={text}")
    return flags


def _number(value: float | None) -> str:
    return "none" if value is None or pd.isna(value) else repr(float(value))
