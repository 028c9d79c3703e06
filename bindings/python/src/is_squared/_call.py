"""One command: its request, and its reply as an object."""

import json
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ._encode import decode_table, encode_items
from ._program import program, run_program
from .errors import DeviceUnavailableError, InputError, Is2Error, Is2Warning
from .outputs import Output

Kind = TypeVar("Kind", bound=Output)

ERRORS: dict[str, type[BaseException]] = {
    "input": InputError,
    "device": DeviceUnavailableError,
    "interrupt": KeyboardInterrupt,
    "internal": Is2Error,
}


def call(
    kind: type[Kind], command: str, arguments: Iterable[Any], named: Mapping[str, Any]
) -> Kind:
    settings = dict(named)
    is_shown = settings.pop("progress", True)
    is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
    request = {
        "protocol": 1,
        "command": command,
        "items": encode_items(arguments, settings),
        "progress": "none" if not is_shown else "live" if is_live else "lines",
        "firstRow": 0,
    }
    words = program()
    with tempfile.TemporaryDirectory(prefix="is2-") as folder:
        Path(folder, "request.json").write_text(json.dumps(request), encoding="utf-8")
        status, output = run_program([*words, "call", folder])
        file = Path(folder, "reply.json")
        if not file.exists():
            raise Is2Error(
                f"{words[-1]} ended with code {status} and no answer. It needs Node.js 20 or "
                f"later, and must be as new as this package.\n{output}"
            )
        reply = json.loads(file.read_text(encoding="utf-8"))
    if "error" in reply:
        raise ERRORS[reply["error"]](reply["message"])
    for warning in reply["warnings"]:
        warnings.warn(warning, Is2Warning, stacklevel=3)
    tables = {name: decode_table(columns) for name, columns in reply["tables"].items()}
    return kind(reply["fields"] | tables, reply["text"], reply["handle"])
