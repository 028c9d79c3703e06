"""The commands of is2. Each hands its arguments on as they are, so is2 checks them.

A keyword is an option of the command in snake case, such as `target_se=0.02`, or else a key of the
model, such as `family="lba"`. `progress=False` hides the progress.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from ._call import call
from ._encode import Model
from .errors import InputError
from .outputs import Comparison, Output, Posterior, Report, Result, Simulation

File: TypeAlias = str | os.PathLike[str]
# The data, or a model to start from: a `Model`, a result, a model file or its keys.
Source: TypeAlias = pd.DataFrame | Model | Result | File | Mapping[str, Any] | None
# A result or its file, a list of them, or a dict that names them.
Results: TypeAlias = Output | File | Sequence[Output | File] | Mapping[str, Output]


def run(command: str, /, *arguments: Any, **settings: Any) -> Output:
    """Any command, by its name."""
    return call(Output, command, arguments, settings)


def estimate(source: Source = None, /, **settings: Any) -> Result:
    """A model's log marginal likelihood, with its standard error, a verdict and the posterior.

    >>> parameters = {"b": "~ condition", "A": "~ 1", "v": "~ match", "t0": "~ 1"}
    >>> estimate(trials, family="lba", parameters=parameters, target_se=0.02)

    A categorical column's first category is the reference for contrasts. `resample=1000` adds each
    subject's effects to the draws.
    """
    return call(Result, "estimate", [source], settings)


def check(source: Source = None, /, **settings: Any) -> Output:
    """How a model and its data are read, and what would be estimated."""
    return call(Output, "check", [source], settings)


def init(data: pd.DataFrame | File, /, **options: Any) -> Output:
    """A first model file, from the columns of the data."""
    return call(Output, "init", [data], options)


def loglik(
    source: Source = None, /, *, effects: pd.DataFrame | File, **settings: Any
) -> "pd.Series[float]":
    """The log likelihood at each row of `effects`, which has `subject` and every effect."""
    table: pd.DataFrame = call(Output, "loglik", [source], {"effects": effects, **settings}).values
    return table["value"].rename("log_likelihood")


def simulate(model: Model | Result | File, /, **settings: Any) -> Simulation:
    """New data on a model's design, at `parameters`, a result's posterior means or a prior draw."""
    if isinstance(model, pd.DataFrame):
        raise InputError("simulate takes a model, as in simulate(Model(frame, family=...)).")
    if isinstance(model, Result) and "effects" not in settings:
        settings.setdefault("parameters", model)
    return call(Simulation, "simulate", [model], settings)


def sample(source: Source = None, /, **settings: Any) -> Posterior:
    """Posterior draws from Markov chains."""
    return call(Posterior, "sample", [source], settings)


def sweep(source: Source = None, /, **settings: Any) -> Comparison:
    """Every combination of listed alternatives, with `inclusion` and averaged `parameters`."""
    return call(Comparison, "sweep", [source], settings)


def compare(*results: Results, **options: Any) -> Comparison:
    """Log Bayes factors and model probabilities. `compare(null=a, full=b)` names the models."""
    return call(Comparison, "compare", results, options)


def sensitivity(*results: Results, **options: Any) -> Output:
    """The evidence and Bayes factors under wider and narrower priors, in the table `scales`."""
    return call(Output, "sensitivity", results, options)


def influence(*results: Results, **options: Any) -> Output:
    """The log Bayes factor of the first result over the second, without each subject in turn."""
    return call(Output, "influence", results, options)


def recover(*models: Model | Results, sets: int, **settings: Any) -> Output:
    """How often each model wins on `sets` data sets from each, in the table `confusion`."""
    recovery = call(Output, "recover", models, {"sets": sets, **settings})
    names = recovery.models["name"]
    vars(recovery)["confusion"] = pd.DataFrame(
        recovery.confusion, pd.Index(names, name="true"), pd.Index(names, name="winner")
    )
    return recovery


def predict(*results: Results, **options: Any) -> Output:
    """A choice model's `shares`, perhaps on new `data` or after a `change` made `for_` some."""
    return call(Output, "predict", results, options)


def report(*results: Results, **options: Any) -> Report:
    """One HTML page of rankings, diagnostics, posteriors and fit. `out` saves it."""
    return call(Report, "report", results, options)


def read_result(file: File) -> Result:
    """A result that the command, R or `write_result` stored."""
    return call(Result, "show", [file], {})


def write_result(result: Result, file: File) -> None:
    """Stores a result as JSON. If its data were a data frame, they are saved beside it."""
    call(Result, "show", [result], {"out": file})


def plan(source: Source = None, /, *, out: File, shards: int, **settings: Any) -> Output:
    """Divides one estimate into shards, in the folder `out`."""
    return call(Output, "plan", [source], {"out": out, "shards": shards, **settings})


def work(folder: File, /, *, shard: int, **options: Any) -> Output:
    """Computes one shard of a plan, counting from 0."""
    return call(Output, "work", [folder], {"shard": shard, **options})


def merge(folder: File, /, **options: Any) -> Result:
    """The result of a plan whose shards are done."""
    return call(Result, "merge", [folder], options)


def devices(**options: Any) -> pd.DataFrame:
    """What can run here, and how to get the rest."""
    table: pd.DataFrame = call(Output, "devices", [], options).values
    return table


def setup(stack: str, /, **options: Any) -> Output:
    """Installs the software for a GPU."""
    return call(Output, "setup", [stack], options)


def bundle(*, out: File, **options: Any) -> Output:
    """Packs Node, is2 and WebGPU for a Linux machine with no network."""
    return call(Output, "bundle", [], {"out": out, **options})


def bench(**options: Any) -> Output:
    """How fast and how accurate each device is here."""
    return call(Output, "bench", [], options)


def schema(kind: str, /, **options: Any) -> Output:
    """The JSON Schema of a kind of file."""
    return call(Output, "schema", [kind], options)
