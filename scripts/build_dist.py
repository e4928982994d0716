"""Build the abi3 wheel, the source distribution and the pure-Python wheel into dist/."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DIST = ROOT / "dist"


def tool(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True, cwd=ROOT)


def main() -> None:
    shutil.rmtree(DIST, ignore_errors=True)
    tool("maturin", "build", "--release", "--quiet", "--interpreter", sys.executable, "--out", DIST)
    tool("maturin", "sdist", "--out", DIST)
    # The pure wheel is the compiled one without its extension, so the two cannot drift apart.
    with tempfile.TemporaryDirectory() as folder:
        tool("wheel", "unpack", next(DIST.glob("*.whl")), "--dest", folder)
        (tree,) = Path(folder).iterdir()
        for extension in [*tree.glob("tenseg/*.so"), *tree.glob("tenseg/*.pyd")]:
            extension.unlink()
        (info,) = tree.glob("*.dist-info")
        shutil.rmtree(info / "sboms", ignore_errors=True)
        kept = re.sub(r"(?m)^(Tag|Root-Is-Purelib):.*\n", "", (info / "WHEEL").read_text()).rstrip()
        (info / "WHEEL").write_text(f"{kept}\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        tool("wheel", "pack", tree, "--dest-dir", DIST)


if __name__ == "__main__":
    main()
