"""Finding and running the program is2."""

import codecs
import os
import shutil
import subprocess
import sys
from pathlib import Path

from .errors import SetupError

BUNDLED = Path(__file__).parent / "product" / "dist" / "src" / "cli" / "main.js"

SECONDS_TO_SAVE = 30


def program() -> list[str]:
    """The words that start is2. One on the PATH comes before the one in this package."""
    if on_path := shutil.which("is2"):
        return [on_path]
    # A notebook may run a conda environment's Python without that environment on the PATH.
    node = shutil.which("node", path=Path(sys.executable).parent) or shutil.which("node")
    if node is None:
        raise SetupError(
            "is2 needs Node.js 20 or later, and node is not on the PATH. Install it from "
            "https://nodejs.org, or with `conda install -c conda-forge nodejs`."
        )
    return [node, str(BUNDLED)]


def run_program(words: list[str]) -> tuple[int, str]:
    """Passes on what the program prints, and gives its exit code and the end of that output."""
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    output = ""
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        assert process.stdout is not None
        try:
            while chunk := os.read(process.stdout.fileno(), 65536):
                text = decoder.decode(chunk)
                print(text, end="", file=sys.stderr, flush=True)
                output = (output + text)[-2000:]
        except BaseException:
            # A terminal has sent it SIGINT too, and a second SIGINT would not let it save its work.
            process.terminate()
            try:
                process.communicate(timeout=SECONDS_TO_SAVE)
            finally:
                process.kill()
            raise
    return process.returncode, output
