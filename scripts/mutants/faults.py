"""Every mutant that mutmut and cargo-mutants can make, as a replacement of some text in a file."""

import ast
import difflib
import json
import subprocess
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import libcst

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True, order=True)
class Mutant:
    path: str
    #: A line from 1, and a column from 0. The end is excluded.
    start: tuple[int, int]
    end: tuple[int, int]
    replacement: str

    @property
    def name(self) -> str:
        return f"{self.path}:{self.start}-{self.end} {self.replacement}"

    def applied_to(self, text: str) -> str:
        lines = text.split("\n")
        start, end = (
            sum(len(own) + 1 for own in lines[: line - 1]) + column
            for line, column in (self.start, self.end)
        )
        return text[:start] + self.replacement + text[end:]

    def diff(self, root: Path) -> str:
        text = (root / self.path).read_text("utf-8")
        lines = difflib.unified_diff(text.split("\n"), self.applied_to(text).split("\n"), n=0)
        return "\n".join([f"{self.path}:{self.start[0]}", *list(lines)[3:]])


def python_mutants(root: Path, only: str) -> Iterator[Mutant]:
    from mutmut.configuration import config
    from mutmut.mutation.file_mutation import create_mutations

    with chdir(root):
        config()  # mutmut reads pyproject.toml once, from the working directory.
    for file in sorted((root / "python").rglob("*.py")):
        if only not in (path := file.relative_to(root).as_posix()):
            continue
        code = _without_decorators(file.read_text("utf-8"))
        module, mutations, *_ = create_mutations(str(file), code)
        for own in mutations:
            span, node = own.source_span, own.mutated_node
            if span is not None:
                yield Mutant(
                    path,
                    (span.start_line, span.start_column),
                    (span.end_line, span.end_column),
                    _code_of(node, own.original_node, module),
                )


def _without_decorators(code: str) -> str:
    """mutmut passes over a decorated function, so the decorators' lines are left blank."""
    hidden = {
        number
        for node in ast.walk(ast.parse(code))
        for own in getattr(node, "decorator_list", ())
        for number in range(own.lineno, own.end_lineno + 1)
    }
    return "\n".join("" if n in hidden else line for n, line in enumerate(code.split("\n"), 1))


def _code_of(node: libcst.CSTNode, original: libcst.CSTNode, module: libcst.Module) -> str:
    """The text of ``node``, to stand in the span of ``original``, which omits its brackets."""
    if getattr(original, "lpar", None) and hasattr(node, "lpar"):
        count = len(original.lpar)
        node = node.with_changes(lpar=node.lpar[count:], rpar=node.rpar[:-count])
    return module.code_for_node(node)


def rust_mutants(root: Path, only: str) -> Iterator[Mutant]:
    listed = subprocess.check_output(["cargo", "mutants", "--list", "--json"], cwd=root)
    for own in (own for own in json.loads(listed) if only in own["file"]):
        start, end = (
            (own["span"][side]["line"], own["span"][side]["column"] - 1)
            for side in ("start", "end")
        )
        yield Mutant(own["file"], start, end, own["replacement"])
