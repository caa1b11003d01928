"""How fast instances load, and how fast and in how much memory a file past a limit is refused."""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance_files import load, save_instance

LOAD = """
import sys
from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load
try:
    load(sys.argv[1])
except InputError:
    sys.exit(2)
"""
BASELINE = "import sys, yaml; yaml.safe_load(open(sys.argv[1], 'rb'))"


def measure(code: str, path: Path, status: int = 0, runs: int = 1) -> tuple[float, float]:
    """The least CPU seconds and megabytes of a fresh process, its imports included."""
    usages = []
    for _ in range(runs):
        child = subprocess.Popen([sys.executable, "-P", "-c", code, str(path)])
        _, ended, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(ended)
        if child.returncode != status:
            sys.exit(f"{path.name}: exit code {child.returncode}, not {status}")
        usages.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(usages)


def past_limits(folder: Path) -> Iterator[tuple[str, Path]]:
    levels = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 30))
    texts = {
        "9^29 values by YAML aliases": ("aliases.yaml", "a0: &a0 [x]\n" + levels),
        "a million open brackets": ("deep.json", "[" * 10**6),
        "3 million empty YAML tables": ("wide.yaml", "[" + "{}," * 3 * 10**6 + "]"),
        "3 million empty JSON objects": ("wide.json", "[" + "{}," * 3 * 10**6 + "{}]"),
        "3 million TOML numbers": ("wide.toml", "a = [" + "1," * 3 * 10**6 + "]"),
    }
    for what, (name, text) in texts.items():
        (folder / name).write_text(text)
        yield what, folder / name
    with (folder / "huge.yaml").open("wb") as file:
        file.truncate(10**10)
    yield "a 10 GB file", folder / "huge.yaml"
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as book,
        book.open("a.xml", "w") as part,
    ):
        for _ in range(300):
            part.write(b" " * 10**6)
    (folder / "packed.xlsx").write_bytes(packed.getvalue())
    yield "a workbook that unpacks to 300 MB", folder / "packed.xlsx"


def rows(folder: Path, plants: int) -> Iterator[tuple[str, float, float, float]]:
    """What was read, its seconds and megabytes, and the baseline's seconds."""
    small, large = folder / "small.yaml", folder / "large.yaml"
    save_instance(load("case-study"), small)
    baseline, _ = measure(BASELINE, small, runs=5)
    yield "`case-study`, YAML", *measure(LOAD, small, runs=5), baseline

    instance = synthesise(plants, plants * 3 // 2)
    save_instance(instance, large)
    baseline, _ = measure(BASELINE, large)
    for ending in ("yaml", "json", "toml", "csv", "xlsx"):
        save_instance(instance, path := large.with_suffix(f".{ending}"))
        yield f"{plants} plants, {ending}", *measure(LOAD, path), baseline
    for what, path in past_limits(folder):
        yield f"refusing {what}", *measure(LOAD, path, status=2), baseline


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=400, help="size of the large instance")
    plants = parser.parse_args().plants
    print("The baseline is PyYAML's `safe_load` of the case study or of the large instance.\n")
    print("| input | CPU seconds | MB | times the baseline |")
    print("| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for what, seconds, memory, baseline in rows(Path(folder), plants):
            print(f"| {what} | {seconds:.2f} | {memory:.0f} | {seconds / baseline:.1f} |")


if __name__ == "__main__":
    main()
