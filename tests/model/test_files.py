import errno
import io
import os
import stat
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dairyplan.model.files import decode, read_text, write_atomic
from dairyplan.model.overwriting import refuse_overwrite
from dairyplan.model.text import cell_text, file_stem, printable, safe_cell

TEXT = "site;label\nSão João;AÇÃO – “três”\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_as_people_save_it(encoding, end):
    assert decode(TEXT.replace("\n", end).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    "data",
    [
        "a\nмолоко".encode("cp1251"),
        "a\n柴够蚕剑".encode("gbk"),
        "a\nSão".encode("mac-roman"),
        "a\nSão".encode() + b" Jo\xe3o",
        "a\nb".encode("utf-16")[:-1],
    ],
)
def test_other_encodings_are_not_guessed(data, problems):
    (problem,) = problems(decode, data, "f")
    assert problem.line == 2 and "UTF-8" in problem.fix


def test_reading_fails_clearly(tmp_path, written, problems):
    assert "no such file" in problems(read_text, tmp_path / "none")[0].message
    assert "not a folder" in problems(read_text, tmp_path)[0].fix
    assert "limit of 1 MB" in problems(read_text, "/dev/zero", 10**6)[0].message
    assert "not a text file" in problems(read_text, written(b"\x7fELF\0\0\0\0\0\0"))[0].message


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert read_text("-") == TEXT


def test_writing_keeps_permissions_and_links(tmp_path, written):
    real = written("old", "real")
    real.chmod(0o640)
    (tmp_path / "link").symlink_to(real)
    write_atomic(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink() and real.read_text() == "new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "real"]


def test_a_full_disk_leaves_the_old_file(tmp_path, written, monkeypatch, problems):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = written("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "Free some space" in problems(write_atomic, path, "new")[0].fix
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_bad_paths(tmp_path, written, problems):
    assert "Name a file" in problems(write_atomic, tmp_path, "x")[0].fix
    assert "is a file" in problems(write_atomic, written("") / "x", "x")[0].fix
    assert "too long" in problems(write_atomic, tmp_path / ("x" * 300), "x")[0].message


def test_redirected_standard_output_is_added_to(written, tmp_path):
    code = "from dairyplan.model.files import *; print(1); write_atomic('/dev/stdout', '2')"
    path = written("0\n")
    with path.open("a") as out:
        subprocess.run([sys.executable, "-c", code], stdout=out, check=True, cwd=tmp_path)
    assert path.read_text() == "0\n1\n2"


def test_no_input_is_overwritten(tmp_path, written, folder, problems):
    source = written("x")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    (folder / "orders.csv").unlink()
    clashes = [source, tmp_path / "soft", tmp_path / "hard", folder]
    for output in (*clashes, folder / "sites.csv", folder / "Orders.csv"):
        (problem,) = problems(refuse_overwrite, output, "small", source, folder)
        assert "would overwrite the input" in problem.message
    for output in (tmp_path / "other", folder / "plan.csv", tmp_path / "sites.csv", "small"):
        refuse_overwrite(output, "small", "-", source, folder)


@given(st.text("'=+-@ \ta"))
def test_safe_cells_can_be_read_back(text):
    assert not safe_cell(text).lstrip().startswith(tuple("=+-@"))
    assert cell_text(safe_cell(text)) == text


def test_text_stays_text():
    assert printable("São\x1b[2J\n\u202e") == "São\\x1b[2J\\n\\u202e"
    stems = [file_stem(text) for text in ("../../São João", "-rf", "..", "CON", "é" * 500)]
    assert stems == ["São-João", "rf", "unnamed", "CON_", "é" * 40]
