import warnings

import pytest

import tenseg


@pytest.fixture
def write(tmp_path):
    """Write lines, or bytes, to a file below a temporary folder."""

    def run(name, *lines):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        is_bytes = lines and isinstance(lines[0], bytes)
        path.write_bytes(lines[0] if is_bytes else "\n".join(lines).encode())
        return path

    return run


@pytest.fixture
def read(write):
    def run(*rows, header="time,from,to,value", **options):
        return tenseg.read_events(write("t.csv", header, *rows), **options)

    return run


@pytest.fixture
def totals():
    return lambda events: events.to_dense().reshape(-1, events.shape[-1]).sum(axis=0).tolist()


@pytest.fixture
def quietly():
    """Read without raising a warning. The notes still hold each one."""

    def run(data, reader=tenseg.read_events, **options):
        with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
            return reader(data, **options)

    return run
