"""What the commands return."""

import html
from typing import Any, Literal

import pandas as pd

Verdict = Literal["reliable", "doubtful", "unreliable"]


class Output:
    """The fields of a command's JSON in snake case, with its tables as data frames.

    It prints as the command does. It holds its data, so it can be pickled.
    """

    def __init__(self, fields: dict[str, Any], text: str, handle: str) -> None:
        vars(self).update(fields)
        self._text = text
        self._handle = handle

    def __repr__(self) -> str:
        return self._text

    def __getattr__(self, name: str) -> Any:
        fields = ", ".join(field for field in vars(self) if not field.startswith("_"))
        raise AttributeError(f"There is no field {name!r}. The fields are {fields}.")


class Posterior(Output):
    """Posterior draws, with a summary of each parameter."""

    name: str
    warnings: list[str]
    posterior: pd.DataFrame
    draws: pd.DataFrame
    run: dict[str, Any]

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ holds them: a DataTree, or InferenceData before 1.0."""
        import arviz

        draws = self.draws.assign(draw=self.draws.groupby("chain").cumcount())
        dataset = draws.astype({"chain": int}).set_index(["chain", "draw"]).to_xarray()
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(posterior=dataset)
        return arviz.convert_to_datatree(dataset)


class Result(Posterior):
    """An estimate of one model."""

    log_marginal_likelihood: float
    standard_error: float
    verdict: Verdict
    prior: pd.DataFrame
    effects: pd.DataFrame
    fit: pd.DataFrame
    diagnostics: dict[str, Any]
    data: dict[str, Any]
    model: dict[str, Any]


class Comparison(Output):
    """Models from best to worst, with their log Bayes factors and probabilities."""

    models: pd.DataFrame
    verdict: Verdict
    warnings: list[str]


class Simulation(Output):
    """New data, with the subjects' effects and the group's parameters that made them."""

    data: pd.DataFrame
    effects: pd.DataFrame
    parameters: dict[str, float]


class Report(Output):
    """One HTML page. A notebook shows it inline."""

    html: str

    def __repr__(self) -> str:
        return f"An HTML page of {len(self.html):,} characters."

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles do not reach the notebook.
        return (
            '<iframe title="Report" style="width: 100%; height: 800px; border: 0" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )
