"""Damaged files give a result or an `InputError`, nothing else. FUZZ_RUNS sets how many."""

import io
import os
import random
import re
import zipfile

import pytest

from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load, save_instance
from dairyplan.model.plan_files import read_plan_table
from dairyplan.validate.check import check_plan

RUNS = int(os.environ.get("FUZZ_RUNS", "100"))
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t\0 ,;|\"'=-.:#&*[]{}<>\\\xff"),
    *b"NaN 1e999999 1e-400 -0 1,200 0001-01-01 9999-12-31 31/02/2027 null true [] {} [[x]]".split(),
    *b'site product date day weekdays from to <<: &a *a !!str ? "\\ud800" 12:30:00 {"a":1}'.split(),
    b"9" * 400,
    "²".encode(),
]


def _mutate(data, rng):
    parts = re.findall(rb"[\w.\x80-\xff]+|[\s\S]", data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts))
        piece = rng.choice([rng.choice(PIECES), rng.choice(parts), b""])
        parts[at] = rng.choice([piece, piece, piece + parts[at]])
    return b"".join(parts)


def _mutate_workbook(data, rng):
    """Change the content or the type of some cells, or else any bytes."""
    if rng.random() < 0.1:
        return _mutate(data, rng)
    values = [b"0", b"-1", b"2", b"1e308", b"1e999", b"0.5", b"46450", b"3000000", b"", b"x"]

    def cell(match):
        kind = rng.choice([b"n", b"n", b"n", b"s", b"b", b"e", b"str"])
        changed = b'%s t="%s"><v>%s</v></c>' % (match[1], kind, rng.choice(values))
        return changed if rng.random() < min(0.02, 30 / len(match.string)) else match[0]

    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'(<c r="\w+" s="\d+")[^/>]*>.*?</c>', cell, old.read(name)))
    return out.getvalue()


def _outcomes(files, read):
    rng, outcomes = random.Random(0), set()
    for _ in range(RUNS // 3 if files[0].suffix == ".xlsx" else RUNS):
        file = rng.choice(files)
        sound = file.read_bytes()
        file.write_bytes((_mutate_workbook if file.suffix == ".xlsx" else _mutate)(sound, rng))
        try:
            read()
            outcomes.add("read")
        except InputError as error:
            assert all(p.file and p.message and p.fix for p in error.problems)
            assert str(error).replace("\n", "").encode()
            outcomes.add("refused")
        file.write_bytes(sound)
    return outcomes


@pytest.mark.parametrize("ending", [".yaml", ".json", ".toml", ".xlsx", ""])
def test_damaged_instances(tmp_path, serra, ending):
    path = tmp_path / f"x{ending}"
    save_instance(serra, path)

    def read():
        instance = load(path)
        save_instance(instance, tmp_path / "again.yaml")
        assert load(tmp_path / "again.yaml") == instance

    assert _outcomes([path] if ending else sorted(path.iterdir()), read) == {"read", "refused"}


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
def test_damaged_plans(written, stored, serra, ending):
    path = written((stored / f"plan.{ending}").read_bytes(), f"x.{ending}")
    outcomes = _outcomes([path], lambda: check_plan(serra, read_plan_table(path, serra)))
    assert outcomes == {"read", "refused"}
