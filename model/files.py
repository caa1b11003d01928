"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import errno
import os
import re
import stat
import sys
from os import PathLike
from pathlib import Path

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.limits import MAX_FILE_BYTES

StrPath = str | PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western European text never looks like this: UTF-8 pairs, whole words of accented letters,
# bytes that Windows-1252 lacks, or the symbols that stand where DOS and Mac keep their accents.
_NOT_WESTERN = (
    rb"[\xc2\xc3][\x80-\xbf]|[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]"
    rb"|[A-Za-z][\x82\x83\x86-\x89\x8b\x98\x9b][A-Za-z\x80-\xff]"
)
_SAVE_AS_UTF8 = "Save it as UTF-8 text (in a spreadsheet: CSV UTF-8)."
_FIXES = {
    errno.ENOENT: "Check the name and the folder.",
    errno.EISDIR: "Name a file, not a folder.",
    errno.ENOTDIR: "Part of the path is a file, not a folder.",
    errno.EEXIST: "Part of the path is a file, not a folder.",
    errno.EACCES: "Check its permissions, and close it in any other program.",
    errno.EROFS: "Choose a folder that can be written to.",
    errno.ENOSPC: "Free some space, or choose another disk.",
}


def decode(data: bytes, source: str) -> str:
    """Text with `\\n` line ends, from the bytes of a file called `source`."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        fix = "If it is a workbook, save it with a name that ends in .xlsx."
        raise InputError(Problem("this is a workbook or an archive, not text.", fix, source))
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            message = f"this {encoding.upper()} text is damaged or cut short."
            raise InputError(Problem(message, _SAVE_AS_UTF8, source, line)) from None
        text = _western(data, source)
    if "\0" in text:
        raise InputError(Problem("this is not a text file.", _SAVE_AS_UTF8, source))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:2000]) // 20):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(data: bytes, source: str) -> str:
    odd = re.search(_NOT_WESTERN, data)
    if odd and b"\0" not in data:
        line = data.count(b"\n", 0, odd.start()) + 1
        message = "this text is neither UTF-8 nor Windows-1252 throughout."
        raise InputError(Problem(message, _SAVE_AS_UTF8, source, line))
    return data.decode("cp1252", "replace")


def read_bytes(path: StrPath, limit: int = MAX_FILE_BYTES) -> bytes:
    """The bytes of a file, or of standard input for `-`, never more than `limit` of them."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise file_error("read", path, error) from None
    if len(data) > limit:
        message = f"this file is over the limit of {limit // 10**6} MB."
        raise InputError(Problem(message, "Check that it is the right file.", str(path)))
    return data


def read_text(path: StrPath, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file; `-` is standard input."""
    return decode(read_bytes(path, limit), str(path))


def file_error(verb: str, path: StrPath, error: Exception) -> InputError:
    """What the system said of a file, as an error that a user can act on."""
    reason = str(getattr(error, "strerror", None) or error)
    fix = _FIXES.get(getattr(error, "errno", 0), "Check the path.")
    message = f"cannot {verb} this: {reason[:1].lower()}{reason[1:]}."
    return InputError(Problem(message, fix, str(path)))


def write_atomic(path: StrPath, content: str | bytes) -> None:
    """Write the whole file or leave what was there. A link is followed; a device is written to."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if _is_stream(Path(path)):
            sys.stdout.flush()
            with Path(path).open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from None


def _is_stream(path: Path) -> bool:
    # /dev/stdout may lead to a regular file, which the shell holds open and must keep.
    if str(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")):
        return True
    return path.exists() and not path.is_file()


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_beside(target)
    try:
        write_draft(draft, data, like=target)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def draft_beside(target: Path) -> Path:
    """An unused name on the same disk as `target`, so that renaming it is one step."""
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.part")


def write_draft(draft: Path, data: bytes, like: Path) -> None:
    """Put a new file on the disk, with the permissions of the file that it will replace."""
    replaces = like.exists()
    if replaces and not os.access(like, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with draft.open("xb") as file:
        if replaces:
            draft.chmod(stat.S_IMODE(like.stat().st_mode))
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
