"""Install tenseg without its Rust core, into the Python that runs this script.

The answers are the same, and the searches are slower. With --editable, the installed package is the
checkout itself.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

#: maturin cannot run without Cargo. Flit reads the same metadata, and finds the package in src/.
BUILD_SYSTEM = """[build-system]
requires = ["flit_core>=3.11,<4"]
build-backend = "flit_core.buildapi"
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--editable", action="store_true")
    is_editable = parser.parse_args().editable
    settings = (ROOT / "pyproject.toml").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        (project / "pyproject.toml").write_text(
            re.sub(r"\[build-system\]\n(.+\n)+", BUILD_SYSTEM, settings), "utf-8"
        )
        for name in "README.md", "LICENSE":
            shutil.copy(ROOT / name, project)
        if is_editable:
            (project / "src").symlink_to(ROOT / "python")
        else:
            built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
            shutil.copytree(ROOT / "python", project / "src", ignore=built)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        sys.exit(subprocess.run([*pip, *["--editable"] * is_editable, folder]).returncode)


if __name__ == "__main__":
    main()
