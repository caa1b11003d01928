"""Reading text as people save it, and writing files whole or not at all."""

from os import PathLike
from pathlib import Path

StrPath = str | PathLike[str]


def decode(data: bytes, source: str) -> str:
    """Text with `\\n` line ends, from the bytes of a file called `source`."""
    return data.decode("utf-8-sig").replace("\r\n", "\n")


def read_text(path: StrPath) -> str:
    """The text of a file; `-` is standard input."""
    return decode(Path(path).read_bytes(), str(path))


def write_atomic(path: StrPath, content: str | bytes) -> None:
    """Write the whole file or leave what was there."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    draft.replace(target)


def refuse_overwrite(output: StrPath, *inputs: StrPath) -> None:
    """Raise `InputError` if writing `output` would replace one of a command's inputs."""
    from dairyplan.model.errors import InputError, Problem

    if any(Path(output).resolve() == Path(source).resolve() for source in inputs):
        raise InputError(Problem("this is also an input.", "Choose another name.", str(output)))
