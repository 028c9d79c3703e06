"""Puts the built product and its dependencies into the wheel, from the checkout around it."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PRODUCT = "is_squared/product"

# Node never loads these. Nine tenths of TensorFlow.js are builds for browsers.
UNUSED = re.compile(
    r"\.(map|[cm]?ts|md)$|^node_modules/@tensorflow/(?!.*(\.node\.js|\.wasm|/package\.json)$)"
)


def npm(checkout: Path, *arguments: str) -> str:
    program = shutil.which("npm")
    if program is None:
        raise RuntimeError("Building from a clone needs Node.js 20 or later: https://nodejs.org.")
    return subprocess.check_output([program, *arguments], cwd=checkout, text=True)


def product_files(checkout: Path) -> Iterator[Path]:
    if not (checkout / "dist").exists():
        npm(checkout, "run", "build")
    _, *packages = npm(checkout, "ls", "--omit=dev", "--all", "--parseable").splitlines()
    yield from (checkout / "package.json", checkout / "LICENSE")
    for folder in [checkout / "dist/src", checkout / "dist/kernels", *map(Path, packages)]:
        for file in folder.rglob("*"):
            is_used = not UNUSED.search(file.relative_to(checkout).as_posix())
            if (is_used or file.stem.upper() == "LICENSE") and file.is_file():
                yield file


class ProductHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).resolve()
        # A source distribution has the product already.
        if (root / "src" / PRODUCT).exists():
            return
        checkout = root.parents[1]
        target = PRODUCT if self.target_name == "wheel" else f"src/{PRODUCT}"
        for file in product_files(checkout):
            place = file.relative_to(checkout).as_posix()
            build_data["force_include"][str(file)] = f"{target}/{place}"
