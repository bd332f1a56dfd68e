"""Runs clang-format, clang-tidy, flake8 and mypy. `./dev lint` calls it from the project's root.

clang-tidy spends nearly all its time in other libraries' headers, so it reads each folder as one unit, and skips a
unit whose sources and project headers are the same as when it last passed. Names in unnamed namespaces must
therefore be unique within a folder.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path.cwd()
UNITS = ROOT / "build" / "lint"
INCLUDE = re.compile(r'^#include "([^"]+)"', re.MULTILINE)
# The baselines are kept as they were written, so that the comparison stays fair.
UNTOUCHED = "tests/bench/peers/"
# One instruction set, and only those function templates that are used.
LESS_TO_READ = ["-DHWY_COMPILE_ONLY_STATIC", "-DEIGEN_DONT_VECTORIZE", "-fdelayed-template-parsing",
                "-Wno-delayed-template-parsing-in-cxx20"]


def project_files(paths: list[str], *suffixes: str) -> list[str]:
    listed = subprocess.check_output(["git", "ls-files", "-zco", "--exclude-standard", "--", *paths], text=True)
    return sorted({name for name in listed.split("\0")
                   if name.endswith(suffixes) and not name.startswith(UNTOUCHED) and Path(name).exists()})


def passes(command: list[str]) -> bool:
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode != 0:
        print(result.stdout, flush=True)
    return result.returncode == 0


def compile_flags() -> dict[str, list[str]]:
    """The include paths and macros of each source, by its path from the root."""
    flags = {}
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        compiled = Path(entry["file"])
        in_unity_build = INCLUDE.findall(compiled.read_text()) if compiled.parent.name == "Unity" else []
        for source in [compiled, *map(Path, in_unity_build)]:
            if source.is_relative_to(ROOT):
                name = str(source.resolve().relative_to(ROOT))
                flags[name] = [word for word in words if word.startswith(("-I", "-isystem", "-D", "-std"))]
    return flags


def fingerprint(sources: list[str], flags: list[str]) -> str:
    """A hash of the sources, the project's and generated headers that they reach, the flags and the checks."""
    digest = hashlib.sha256((" ".join(flags) + Path(".clang-tidy").read_text()).encode())
    pending, seen = list(sources), set(sources)
    while pending:
        name = pending.pop()
        for path in (ROOT / name, ROOT / "build" / "generated" / name):
            if path.is_file():
                text = path.read_text()
                digest.update(text.encode())
                reached = sorted(set(INCLUDE.findall(text)) - seen)
                seen.update(reached)
                pending += reached
    return digest.hexdigest()


def tidy(name: str, sources: list[str], flags: list[str]) -> bool:
    unit = UNITS / (name.replace("/", "_") + ".cc")
    stamp, expected = unit.with_suffix(".passed"), fingerprint(sources, flags)
    if stamp.exists() and stamp.read_text() == expected:
        return True
    unit.write_text("".join(f'#include "{source}"\n' for source in sources))
    ours = f"^{re.escape(str(ROOT))}/(base|core|server|client|library|tests)/"
    if not passes(["clang-tidy-19", "--quiet", "--config-file=.clang-tidy", f"--header-filter={ours}", str(unit),
                   "--", f"-I{ROOT}", *flags, *LESS_TO_READ]):
        return False
    stamp.write_text(expected)
    return True


def tidy_all(sources: list[str], jobs: int) -> bool:
    flags = compile_flags()
    units: dict[str, list[str]] = {}
    for source in sources:
        # Kernels set up Highway's macros, and a main() can be defined only once.
        alone = source.endswith("_kernels.cc") or source.startswith("tests/bench/")
        units.setdefault(source.removesuffix(".cc") if alone else str(Path(source).parent), []).append(source)
    everywhere = [flag for source_flags in flags.values() for flag in source_flags if not flag.startswith("-D")]
    UNITS.mkdir(exist_ok=True)

    def check(name: str) -> bool:
        own = [flag for source in units[name] for flag in flags.get(source, everywhere)]
        return tidy(name, units[name], list(dict.fromkeys(own)))

    with ThreadPoolExecutor(jobs) as pool:
        return all(list(pool.map(check, sorted(units, key=lambda name: -len(units[name])))))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", help="folders to check (default: all)")
    parser.add_argument("--fix", action="store_true", help="reformat the C++ files, and check nothing")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")  # Huge pages save clang-tidy a fifth of its time.

    cpp = project_files(options.paths, ".cc", ".h")
    if options.fix:
        return 0 if not cpp or passes(["clang-format", "-i", *cpp]) else 1
    python = project_files(options.paths, ".py")
    typed = [name for name in python if not name.startswith("tests/") or name.startswith("tests/bench/")]
    results = {
        "clang-format": not cpp or passes(["clang-format", "--dry-run", "--Werror", *cpp]),
        "flake8": not python or passes([sys.executable, "-m", "flake8", *python]),
        "mypy": not typed or passes([sys.executable, "-m", "mypy", "--cache-dir=build/mypy", *typed]),
        "clang-tidy": tidy_all([name for name in cpp if name.endswith(".cc")], options.jobs),
    }
    for tool, passed in results.items():
        print(f"{tool}: {'clean' if passed else 'FAILED'}")
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
