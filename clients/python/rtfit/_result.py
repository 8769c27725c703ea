"""A finished run."""

from __future__ import annotations

import html
import json
from functools import cached_property
from pathlib import Path

import pandas as pd

from ._program import run
from ._tables import read_tables, with_factors


class Fit:
    """The results in a run folder. Printing it gives the summary, and a notebook shows the report.

    Each table is a data frame: parameters, fits (the test of fit and AIC of each subject), warnings, group,
    contrasts, draws, likelihood, observed and simulated. One that the run lacks is None.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        tables = read_tables(run(["export", str(path), "parameters", "fits", "warnings", "group", "contrasts"]))
        self.parameters: pd.DataFrame = tables["parameters"]
        self.parameters["free"] = self.parameters["free"] == 1
        self.fits: pd.DataFrame = tables["fits"]
        self.warnings: pd.DataFrame = tables["warnings"]
        self.group: pd.DataFrame | None = tables.get("group")
        self.contrasts: pd.DataFrame | None = tables.get("contrasts")

    def _long_table(self, name: str) -> pd.DataFrame | None:
        table = read_tables(run(["export", str(self.path), name])).get(name)
        return None if table is None else with_factors(table)

    @cached_property
    def draws(self) -> pd.DataFrame | None:
        """Draws from the posterior, a column for each free parameter."""
        return self._long_table("draws")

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

    def __repr__(self) -> str:
        return run(["resume", str(self.path)]).rstrip()

    def _repr_html_(self) -> str:
        if not self.report.exists():
            run(["report", str(self.path)])
        # In a frame of its own, a link to a heading must name that frame, or it would load the notebook.
        page = self.report.read_text(encoding="utf-8").replace('href="#', 'href="about:srcdoc#')
        return f'<iframe sandbox srcdoc="{html.escape(page)}" style="width:100%;height:48em;border:0"></iframe>'
