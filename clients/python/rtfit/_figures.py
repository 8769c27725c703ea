"""The figures of a report, as the program draws them."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Sequence

import pandas as pd

from ._program import InputError, run, scratch_folder

_FORMATS = ("svg", "pdf", "png", "csv")


class _Page:
    """Draws all figures of a report or a comparison, once for each format that is asked for."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._drawn: dict[str, dict[str, bytes]] = {}

    def drawn(self, kind: str) -> dict[str, bytes]:
        if kind not in self._drawn:
            with scratch_folder() as scratch:
                run([*self._command, "--out=page.html", f"--figures={kind}"], scratch)
                self._drawn[kind] = _by_name(scratch / "figures")
        return self._drawn[kind]


def _by_name(folder: Path) -> dict[str, bytes]:
    """Read files such as 03-delta.svg in the order of their numbers. A name that comes again gets its number."""
    found: dict[str, bytes] = {}
    for path in sorted(folder.iterdir(), key=lambda path: int(path.stem.partition("-")[0])):
        number, _, name = path.stem.partition("-")
        found[f"{name}-{number}" if name in found else name] = path.read_bytes()
    return found


class Figure:
    """One figure. A notebook shows it, save() writes it, and data has its numbers for a plot of your own."""

    def __init__(self, page: _Page, name: str) -> None:
        self._page = page
        self.name = name

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it in the format of the file's ending: .svg, .pdf, .png, or .csv for its numbers."""
        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in _FORMATS:
            raise InputError(f"{os.fspath(path)} must end in one of {', '.join(_FORMATS)}")
        Path(path).write_bytes(self._page.drawn(kind)[self.name])

    @property
    def data(self) -> pd.DataFrame:
        """The numbers that are drawn."""
        return pd.read_csv(
            io.BytesIO(self._page.drawn("csv")[self.name]),
            keep_default_na=False, na_values=[""], float_precision="round_trip")

    def _repr_svg_(self) -> str:
        return self._page.drawn("svg")[self.name].decode()

    def __repr__(self) -> str:
        return f"<rtfit.Figure {self.name}>"


def figures_of(paths: Sequence[str], subjects: str | Sequence[str]) -> dict[str, Figure]:
    """Return those of one run's report, or of the comparison of several."""
    names = [subjects] if isinstance(subjects, str) else subjects
    if len(paths) > 1 and len(names) > 0:
        raise InputError("a comparison has no figures of single subjects; give one fit")
    page = _Page(["compare", *paths] if len(paths) > 1 else ["report", *paths, *(f"--subject={who}" for who in names)])
    return {name: Figure(page, name) for name in page.drawn("svg")}
