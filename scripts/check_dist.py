"""Install each distribution into a new environment outside the checkout, and run the main job.

With no arguments, that is the three files in dist/ and the last commit as a git URL. Then a clone
of that commit runs `make demo` and some of `make test` with Rust out of reach.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

MAIN_JOB = """
import json, tenseg
result = tenseg.detect(tenseg.simulate.ledger("wash-ring")[0])
print(json.dumps([result.change_points.tolist(), result.backend]))
"""

OPEN_SAVED = """
import json, pathlib, sys, tenseg
folder = pathlib.Path(sys.argv[1])
results = [tenseg.load_result(folder / f"result-v{version}.json") for version in (1, 2)]
monitors = [tenseg.Monitor.load(folder / f"monitor-v{version}.state") for version in (1, 2)]
print(json.dumps([result.change_points.tolist() for result in results]))
"""


def expect(found: object, wanted: object, what: str) -> None:
    if found != wanted:
        sys.exit(f"{what}: found {found!r}, and expected {wanted!r}")


def check_contents(wheel: Path) -> None:
    names = zipfile.ZipFile(wheel).namelist()
    for ending in "tenseg/py.typed", "tenseg/_core.pyi", "licenses/LICENSE":
        expect(any(name.endswith(ending) for name in names), True, f"{ending} in {wheel.name}")
    templates = [path.name for path in (ROOT / "python/tenseg/_report/page/templates").iterdir()]
    allowed = (".py", ".pyi", ".so", ".pyd", "py.typed", *(f"templates/{own}" for own in templates))
    others = [name for name in names if ".dist-info/" not in name and not name.endswith(allowed)]
    expect(others, [], f"data in {wheel.name}")


def check_install(source: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "env"), with_pip=True)
        scripts = Path(folder, "env", "Scripts" if os.name == "nt" else "bin")
        clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "TENSEG_BACKEND")}

        def run(program: str, *arguments: str) -> bytes:
            return subprocess.check_output([scripts / program, *arguments], cwd=folder, env=clean)

        run(
            "python",
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--disable-pip-version-check",
            source,
        )
        backend = "python" if source.endswith("none-any.whl") else "rust"
        expect(json.loads(run("python", "-c", MAIN_JOB)), [[120, 180], backend], source)
        run("tenseg", "simulate", "layer-swap", "t.csv")
        answer = json.loads(
            run("tenseg", "detect", "t.csv", "--report", "r.html", "--format", "json")
        )
        expect(answer["change_points"], [170], source)
        expect("ALPHA" in Path(folder, "r.html").read_text("utf-8"), True, "the report's content")
        saved = ROOT / "tests/data"
        held = [json.loads((saved / f"result-v{n}.json").read_bytes()) for n in (1, 2)]
        opened = json.loads(run("python", "-c", OPEN_SAVED, str(saved)))
        expect(opened, [own["change_points"] for own in held], "earlier releases' results")
    print(f"ok, on the {backend} backend: {source}", flush=True)


def check_without_rust() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clone, cargo = Path(folder, "clone"), Path(folder, "cargo")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        # A command that only fails hides the real Cargo, which may share its folder with make.
        cargo.symlink_to(shutil.which("false") or "/bin/false")
        path = folder + os.pathsep + os.environ["PATH"]
        command = [
            "make",
            "demo",
            "test",
            "TESTS=tests/search/test_published_core.py tests/test_metrics.py",
        ]
        printed = subprocess.check_output(command, cwd=clone, env={**os.environ, "PATH": path})
        for words in b"Rust was not found", b" passed", b" skipped":
            expect(words in printed, True, f"{words!r} in the output of make")
        expect((clone / "demo/demo-report.html").exists(), True, "the demo's report")
    print("ok, without Rust: make demo and make test", flush=True)


def main() -> None:
    files = [Path(name).resolve() for name in sys.argv[1:]] or sorted((ROOT / "dist").iterdir())
    if not sys.argv[1:]:
        expect(len(files), 3, "files in dist/")
    for file in files:
        if file.suffix == ".whl":
            check_contents(file)
        check_install(str(file))
    if not sys.argv[1:]:
        check_install(f"git+{ROOT.as_uri()}")
        check_without_rust()


if __name__ == "__main__":
    main()
