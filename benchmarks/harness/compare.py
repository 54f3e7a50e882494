"""Times the Go benchmarks of two commits by turns, and prints the ratios of their best times."""

import argparse
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

from harness.golang import ROOT, GoBenchmark, parse

# Each benchmark's own data is made once in a run, so a few rounds of several iterations cost least.
BENCHMARKS = {
    "solve": GoBenchmark("./benchmarks", "Solve", "5x"),
    "mandate": GoBenchmark("./benchmarks", "Mandate|Frontier", "1x"),
    "regression": GoBenchmark("./solver/regression", "AgainstHedge|Superquantile", "1x"),
    "matrix": GoBenchmark("./scenario", "Matrix/^(Losses|New|Builder)", "3x"),
    "kernel": GoBenchmark("./internal/kernel", "Gram|RoughGram|Cholesky", "40ms"),
    "riskcore": GoBenchmark("./riskcore", "Statistics/1000000", "3x"),
    "server": GoBenchmark("./server", "SmallSolve", "100x"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-compare COMPARE=", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(BENCHMARKS)}; by default all")
    parser.add_argument("--old", required=True, help="the commit to compare with")
    parser.add_argument("--new", help="a commit; by default the working tree")
    parser.add_argument("--cache", type=Path, required=True, help="where the commits' programs are kept")
    parser.add_argument("--rounds", type=int, default=3, help="0 only builds the programs")
    parser.add_argument("--allow", type=float, default=1.1, help="fail if a ratio is above this")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.groups if name not in BENCHMARKS]:
        parser.error(f"no group is named {unknown[0]}")

    slower = []
    with tempfile.TemporaryDirectory(prefix="tailopt-compare-") as scratch:
        chosen = [BENCHMARKS[name] for name in arguments.groups or BENCHMARKS]
        commits = (arguments.old, arguments.new)
        built = [
            [_program(at, each.package, arguments.cache, Path(scratch)) for at in commits] for each in chosen
        ]
        print(f"{'':56}{'old, ms':>12}{'new, ms':>12}{'new / old':>11}")
        for benchmark, programs in zip(chosen, built, strict=True):
            for name, (old, new) in _by_turns(benchmark, programs, arguments.rounds).items():
                if not (old and new):
                    print(f"{name:56} only in the {'old' if old else 'new'} commit")
                    continue
                ratio = min(new) / min(old)
                slower += [name] * (ratio > arguments.allow)
                mark = "  slower" * (ratio > arguments.allow)
                print(f"{name:56}{min(old):12.3f}{min(new):12.3f}{ratio:11.2f}{mark}", flush=True)
    if slower:
        raise SystemExit(f"More than {arguments.allow:g} times as slow: {', '.join(slower)}")


def _program(commit: str | None, package: str, cache: Path, scratch: Path) -> Path:
    """Builds a package's test program. That of a commit is built once, from an export of its tree."""
    name = package.removeprefix("./").replace("/", "-") + ".test"
    source, program = ROOT, scratch / name
    if commit is not None:
        commit = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
        source, program = scratch / commit, cache / f"benchmarks-{commit}" / name
        if not program.exists() and not source.exists():
            subprocess.run(["git", "archive", f"--output={source}.tar", commit], cwd=ROOT, check=True)
            shutil.unpack_archive(f"{source}.tar", source)
    if not program.exists():
        subprocess.run(["go", "test", "-c", "-o", program, package], cwd=source, check=True)
    return program


def _by_turns(benchmark: GoBenchmark, programs: list[Path], rounds: int) -> dict[str, list[list[float]]]:
    """Each benchmark's milliseconds in each round, for each program. They take turns to go first."""
    times: dict[str, list[list[float]]] = defaultdict(lambda: [[], []])
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            command = [str(programs[side]), *benchmark.arguments]
            output = subprocess.check_output(command, cwd=ROOT / benchmark.package, text=True)
            for name, figures in parse(output).items():
                times[name][side].append(figures["ns/op"] / 1e6)
    return times


if __name__ == "__main__":
    main()
