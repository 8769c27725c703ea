"""A finished run."""

from __future__ import annotations

import html
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Sequence

import pandas as pd

from ._draws import group_dataset, subjects_dataset
from ._figures import Figure, figures_of
from ._inputs import Trials, name_of, staged
from ._program import InputError, run
from ._tables import read_tables, with_factors

if TYPE_CHECKING:
    import xarray


class Fit:
    """The results in a run folder. Printing it gives the summary, and a notebook shows the report.

    Each table is a data frame: parameters, fits (the test of fit and AIC of each subject), warnings, cells,
    covariances, group, contrasts, slopes, correlations, draws, group_draws, likelihood, carried, observed and
    simulated. One that the run lacks is None.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        names = ["parameters", "fits", "warnings", "group", "contrasts", "slopes", "correlations"]
        tables = read_tables(run(["export", str(path), *names]))
        self.parameters: pd.DataFrame = tables["parameters"]
        self.parameters["free"] = self.parameters["free"] == 1
        self.fits: pd.DataFrame = tables["fits"]
        self.warnings: pd.DataFrame = tables["warnings"]
        self.group: pd.DataFrame | None = tables.get("group")
        self.contrasts: pd.DataFrame | None = tables.get("contrasts")
        self.slopes: pd.DataFrame | None = tables.get("slopes")
        self.correlations: pd.DataFrame | None = tables.get("correlations")

    def _table(self, name: str) -> pd.DataFrame | None:
        return read_tables(run(["export", str(self.path), name])).get(name)

    def _long_table(self, name: str) -> pd.DataFrame | None:
        table = self._table(name)
        return None if table is None else with_factors(table)

    @cached_property
    def cells(self) -> pd.DataFrame | None:
        """Each statistic of each subject's cells: observed, with its interval, and predicted."""
        return self._table("cells")

    @cached_property
    def covariances(self) -> pd.DataFrame | None:
        """The covariance of each pair of a subject's estimates."""
        return self._table("covariances")

    @cached_property
    def draws(self) -> pd.DataFrame | None:
        """Draws from the posterior, a column for each free parameter."""
        return self._long_table("draws")

    @cached_property
    def group_draws(self) -> pd.DataFrame | None:
        """The chains of a group model: its means, SDs, contrasts, slopes and correlations."""
        return self._table("group_draws")

    @property
    def posterior(self) -> xarray.Dataset:
        """The draws as ArviZ takes them, by chain, draw and subject. They are of no Markov chain, so there is one."""
        if self.draws is None:
            raise InputError('this fit has no posterior; fit with intervals={"method": "posterior"}')
        return subjects_dataset(self.draws)

    @property
    def group_posterior(self) -> xarray.Dataset:
        """The group_draws as ArviZ takes them, by chain and draw."""
        if self.group_draws is None:
            raise InputError('this fit has no group model; fit with group={"method": "hierarchical"}')
        return group_dataset(self.group_draws)

    @cached_property
    def carried(self) -> pd.DataFrame | None:
        """The trials that were fitted, each with the values that a learning model carried into it."""
        return self._long_table("carried")

    @cached_property
    def observed(self) -> pd.DataFrame | None:
        """The trials that were fitted, in the model's names and units."""
        return self._long_table("observed")

    @cached_property
    def likelihood(self) -> pd.DataFrame | None:
        """The trials that were fitted, each with its log_p at the estimate."""
        return self._long_table("likelihood")

    @cached_property
    def simulated(self) -> pd.DataFrame | None:
        """Synthetic trials of the fitted model."""
        return self._long_table("simulated")

    @cached_property
    def result(self) -> dict[str, object]:
        """All of result.json."""
        content: dict[str, object] = json.loads((self.path / "result.json").read_text(encoding="utf-8"))
        return content

    @property
    def report(self) -> Path:
        """The page of the report."""
        return self.path / "report.html"

    def plot(self, which: int | str = 0, *, subjects: str | Sequence[str] = ()) -> Figure:
        """Return one figure of the report, by its place or its name. rtfit.figures() returns them all."""
        figures = figures_of([str(self.path)], subjects)
        if isinstance(which, int):
            return list(figures.values())[which]
        if which not in figures:
            raise InputError(f"there is no figure {which!r}; choose from {', '.join(figures)}")
        return figures[which]

    def predict(self, rows: Trials, *, trials: int = 20_000) -> pd.DataFrame:
        """Return the fitted model's statistics at new rows, which have the columns and units of the fitted data.

        A row is for the subject that it names, or else for each. The result's `row` counts from 0, as iloc does.
        """
        with staged(rows, name_of(rows)) as (scratch, paths):
            printed = run(["predict", "--export", f"--trials={trials}", str(self.path), *paths], scratch)
        table = read_tables(printed)["predictions"]
        return table.assign(row=table["row"].astype(int) - 1)

    def __repr__(self) -> str:
        return run(["resume", str(self.path)]).rstrip()

    def _repr_html_(self) -> str:
        if not self.report.exists():
            run(["report", str(self.path)])
        # In a frame of its own, a link to a heading must name that frame, or it would load the notebook.
        page = self.report.read_text(encoding="utf-8").replace('href="#', 'href="about:srcdoc#')
        return f'<iframe sandbox srcdoc="{html.escape(page)}" style="width:100%;height:48em;border:0"></iframe>'
