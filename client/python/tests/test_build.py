"""The wheel's build: which generator it takes, and what its stubs then need."""

import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("python", "generator"), [("3.11", "1.76.0"), ("3.14", "1.76.0"), ("3.15", "1.84.0"), ("3.20", "2.0")]
)
def test_each_python_may_take_a_generator_that_has_a_wheel_for_it(python: str, generator: str) -> None:
    build = tomllib.loads((PROJECT / "pyproject.toml").read_text())["build-system"]
    pins = [Requirement(line) for line in build["requires"] if line.startswith("grpcio-tools")]
    (chosen,) = (pin for pin in pins if not pin.marker or pin.marker.evaluate({"python_version": python}))
    assert generator in chosen.specifier


def test_the_wheel_asks_for_what_its_stubs_check(tmp_path: Path) -> None:
    hook = runpy.run_path(str(PROJECT / "hatch_build.py"))
    hook["generate_stubs"](tmp_path)
    grpcio, protobuf = hook["stub_requirements"](tmp_path)
    assert grpcio == f"grpcio>={metadata.version('grpcio-tools')}"
    assert metadata.version("protobuf") in Requirement(protobuf).specifier
    (tmp_path / "tailopt" / "__init__.py").touch()
    too_old = "import grpc; grpc.__version__ = '1.75.0'; import tailopt.v1.solver_pb2_grpc"
    run = subprocess.run(
        [sys.executable, "-c", too_old], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert grpcio in run.stderr
