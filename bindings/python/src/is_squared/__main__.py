"""`python -m is_squared` is the command is2."""

import os
import sys

from ._program import program
from .errors import SetupError

try:
    words = program()
except SetupError as error:
    sys.exit(f"error: {error}")
os.execv(words[0], [*words, *sys.argv[1:]])
