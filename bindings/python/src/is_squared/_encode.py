"""Python's objects as the JSON that `is2 call` reads, and its tables as data frames."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .outputs import Output


class Model:
    """A model that is yet to be estimated. It takes what `estimate` takes, less the options."""

    def __init__(self, source: Any = None, /, **keys: Any) -> None:
        self._items = encode_items([source], keys)


def _cell(value: Any) -> str:
    # One missing value turns a column of integers into floats, and 1.0 is still subject 1.
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def _encode_column(name: object, values: "pd.Series[Any]") -> dict[str, Any]:
    types = pd.api.types
    is_number = types.is_numeric_dtype(values)
    column: dict[str, Any] = {
        "name": str(name),
        "type": "logical" if types.is_bool_dtype(values) else "number" if is_number else "text",
        "values": [
            None if is_missing else _cell(value)
            for value, is_missing in zip(values, values.isna(), strict=True)
        ],
    }
    if isinstance(values.dtype, pd.CategoricalDtype):
        column["levels"] = [_cell(level) for level in values.cat.categories]
    return column


def _encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    # An index such as the subject is data too.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    whole = frame.reset_index(named) if named else frame
    return {"is2": "frame", "columns": [_encode_column(*column) for column in whole.items()]}


def encode(value: Any) -> Any:
    if isinstance(value, Model):
        return {"is2": "model", "items": value._items}
    if isinstance(value, Output):
        return {"is2": "earlier", "handle": value._handle}
    if isinstance(value, pd.DataFrame):
        return _encode_frame(value)
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not np.isfinite(value):
        raise InputError(f"{value} cannot be a setting. Give a finite number, or leave it out.")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {_cell(key): encode(inner) for key, inner in value.items()}
    if isinstance(value, Iterable):
        return [encode(inner) for inner in value]
    raise InputError(f"is2 cannot use a {type(value).__name__}.")


def encode_items(arguments: Iterable[Any], named: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One item for each argument. A list or a dict without a name stands for its members."""
    items: list[dict[str, Any]] = []
    for value in arguments:
        if isinstance(value, Mapping):
            items += encode_items([], value)
        elif isinstance(value, list | tuple):
            items += encode_items(value, {})
        elif value is not None:
            items.append({"value": encode(value)})
    return items + [{"name": name, "value": encode(value)} for name, value in named.items()]


def _decode_column(column: dict[str, Any]) -> Any:
    values = column["values"]
    if "levels" in column:
        return pd.Categorical(values, column["levels"])
    if column["type"] == "number" and not all(isinstance(value, int) for value in values):
        return np.array(values, dtype=float)
    return values


def decode_table(columns: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame({column["name"]: _decode_column(column) for column in columns})
    return table.set_index("parameter") if columns and columns[0]["name"] == "parameter" else table
