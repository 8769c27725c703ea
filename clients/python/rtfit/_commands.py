"""One function for each command of the program."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from typing import Iterable, Iterator, Mapping, Sequence, Union

import pandas as pd

from ._fitfile import Setting, fit_file
from ._program import InputError, run
from ._result import Fit
from ._tables import read_tables, write_table

Location = Union[str, "os.PathLike[str]"]
Trials = Union[pd.DataFrame, Mapping[str, Iterable[object]], Location, Sequence[Location]]
Pool = Mapping[str, Union[int, Location]]

_FILE_FLAGS = {"join", "join_file", "creds", "token_file", "tls_ca", "tls_cert", "tls_key"}


def fit(
    trials: Trials, model: Location, *,
    out: Location | None = None, pool: Pool | None = None, progress: bool = True, **keys: Setting,
) -> Fit:
    """Fit a model to trials.

    trials    a data frame, a dict of columns, or the path or glob of data files, or a list of those paths
    model     a name, the path of a model file, or its text
    out       the new run folder; by default, one under runs/
    pool      flags of `rtfit fit`, such as {"join": "pool.json"} or {"local_workers": 4}
    keys      any key of a fit file, such as parameters={"t0": {"min": 100, "max": 400}}

    After Ctrl-C the work is kept, and resume() continues it.
    """
    folder = Path(out or f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}").absolute()
    with _scratch() as scratch:
        data = [f"--data={path}" for path in _data_files(trials, scratch)]
        (scratch / "fit.toml").write_text(fit_file({"model": _placed(model, scratch), **keys}), encoding="utf-8")
        run(["fit", "fit.toml", *data, f"--out={folder}", *_flags(pool or {})], scratch, progress)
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
) -> pd.DataFrame:
    """Return so many synthetic trials at each combination of conditions. None is a condition that is absent."""
    flags = [f"--trials={trials}", f"--seed={seed}", f"--variant={variant}", "--out=trials.arrow"]
    flags += [f"--param={name}={_number(value)}" for name, value in (parameters or {}).items()]
    for name, given in (conditions or {}).items():
        values = given if isinstance(given, Iterable) else [given]
        flags.append(f"--condition={name}={','.join(map(_number, values))}")
    with _scratch() as scratch:
        run(["simulate", *flags, "--", _placed(model, scratch)], scratch)
        return read_tables(run(["export", "trials.arrow"], scratch))["trials"]


def compare(*fits: Fit | Location) -> pd.DataFrame:
    """Rank fits of the same trials by AIC, the best first; with Bayes factors if all have posteriors."""
    paths = [os.path.abspath(one.path if isinstance(one, Fit) else one) for one in fits]
    return read_tables(run(["compare", "--export", *paths]))["ranking"]


def work(**pool: int | Location) -> None:
    """Lend this machine's cores to a pool until Ctrl-C. It takes flags of `rtfit worker`, such as join="join.json"."""
    run(["worker", *_flags(pool)], progress=True)


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rtfit-") as name:
        yield Path(name)


def _data_files(trials: Trials, scratch: Path) -> list[str]:
    """Return the paths of the data, after writing a table into the scratch folder."""
    if isinstance(trials, Mapping):
        try:
            trials = pd.DataFrame(dict(trials))
        except ValueError as error:
            raise InputError(f"a dict of trials needs a list for each column, all equally long ({error})") from None
    if isinstance(trials, pd.DataFrame):
        write_table(trials, scratch / "trials.json")
        return ["trials.json"]
    paths = list(trials) if isinstance(trials, (list, tuple)) else [trials]
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError(
            "trials must be a pandas data frame, a dict of columns, a path or a list of paths, not this "
            f"{type(trials).__name__}; pd.DataFrame(...) makes a frame of most other things")
    return [os.path.abspath(path) for path in paths]


def _placed(model: Location, scratch: Path) -> str:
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


def _flags(options: Pool) -> list[str]:
    flags = []
    for name, value in options.items():
        text = os.path.abspath(str(value)) if name in _FILE_FLAGS else value
        flags.append(f"--{name.replace('_', '-')}={text}")
    return flags


def _number(value: float | None) -> str:
    return "none" if value is None or pd.isna(value) else repr(float(value))
