"""Run the tests in a new environment with every dependency at its declared lower bound."""

import os
import subprocess
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = settings["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["dask"]
    pins = [requirement.replace(">=", "==") for requirement in declared]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "bin", "python")
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, *pins, *settings["dependency-groups"]["test"]], check=True)
        # The checkout already has its extension, which depends on none of these.
        environment = {**os.environ, "PYTHONPATH": str(ROOT / "python"), "OMP_NUM_THREADS": "1"}
        tests = [python, "-m", "pytest", "-q", "-n", "2", "--dist", "loadfile"]
        subprocess.run(tests, check=True, cwd=ROOT, env=environment)


if __name__ == "__main__":
    main()
