"""The measurements that Go's own benchmarks and tests make."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class GoBenchmark:
    """The benchmarks of a package whose names, less "Benchmark", match a pattern."""

    package: str
    pattern: str
    benchtime: str
    flags: tuple[str, ...] = ()

    @property
    def arguments(self) -> list[str]:
        """Those of a test program, which go test also takes."""
        first, slash, rest = self.pattern.partition("/")
        pattern = f"^Benchmark({first})${slash}{rest}" + "$" * bool(rest)
        return ["-test.run=^$", f"-test.bench={pattern}", f"-test.benchtime={self.benchtime}", *self.flags]

    def run(self) -> dict[str, dict[str, float]]:
        return parse(go_test(self.package, *self.arguments))


def go_test(*arguments: str, check: bool = True, **variables: str) -> str:
    """Runs go test, showing its output as it comes, and returns that."""
    command = ["go", "test", "-count=1", "-timeout=0", *arguments]
    lines = []
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | variables, stdout=subprocess.PIPE, text=True
    ) as go:
        for line in go.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    if check and go.returncode:
        raise subprocess.CalledProcessError(go.returncode, command)
    return "".join(lines)


def parse(output: str) -> dict[str, dict[str, float]]:
    """Each benchmark's figures, by their units."""
    found = {}
    for name, figures in re.findall(r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)$", output, re.M):
        words = figures.split()
        found[name] = dict(zip(words[1::2], map(float, words[::2]), strict=True))
    return found
