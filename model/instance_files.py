"""Opening and saving instances, in the format that a path's ending names."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from dairyplan.model.errors import InputError, Problem, nearest, warn_of
from dairyplan.model.files import StrPath, file_error, read_text, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_INSTANCE_BYTES
from dairyplan.model.pasted import as_typed
from dairyplan.model.source import Findings
from dairyplan.model.text import quoted

_EXAMPLES = Path(__file__).parent / "examples"
_TEXT_FORMATS = {".yaml": "yaml", ".yml": "yaml", ".json": "json", ".toml": "toml"}
_WORKBOOKS = (".xlsx", ".xlsm")
_FORMATS = "Use a .yaml, .json, .toml or .xlsx file, or a folder of CSV tables."


def examples() -> tuple[str, ...]:
    """The names of the bundled instances."""
    return tuple(sorted(path.stem for path in _EXAMPLES.glob("*.yaml")))


def load(source: StrPath) -> Instance:
    """Read an instance from a file, a folder of CSV tables or a bundled example.

    `InputError` lists everything that is wrong with it. What was not read is in `notes`, and is
    issued as warnings. `-` reads YAML from standard input.

    Args:
        source: A `.yaml`, `.json`, `.toml` or `.xlsx` file, a folder, or an example's name.
    """
    from dairyplan.model.document import checked

    try:
        path = _find(source)
        findings = Findings(str(path))
        document = _read(path, findings)
    except OSError as error:
        raise file_error("read", source, error) from None
    instance = checked(document, findings)
    warn_of(instance.notes)
    return instance


def _find(source: StrPath) -> Path:
    name, path = str(source), Path(source)
    if name in examples() and not path.is_file() and not _holds_tables(path):
        return _EXAMPLES / f"{name}.yaml"
    if name == "-" or (name and path.exists()):
        return path
    beside = [str(p) for p in path.parent.iterdir()][:2000] if path.parent.is_dir() else []
    match = nearest(path.name, [*examples(), *(Path(other).name for other in beside)])
    fix = f"The bundled examples are {', '.join(examples())}."
    if match is not None:
        fix = f"Did you mean {quoted(match)}? {fix}"
    raise InputError(Problem("there is no such file, folder or example.", fix, name))


def _holds_tables(path: Path) -> bool:
    if not path.is_dir():
        return False
    from dairyplan.model.formats.csv_folder import tables_in

    return bool(tables_in(path))


def _read(path: Path, findings: Findings) -> object:
    suffix = path.suffix.lower()
    if path.is_dir():
        from dairyplan.model.formats.csv_folder import read_folder

        return read_folder(path, findings)
    if suffix in _WORKBOOKS:
        from dairyplan.model.formats.instance_workbook import read_workbook

        return read_workbook(path, findings)
    if suffix in (".csv", ".tsv"):
        fix = "Name the folder that holds products.csv, sites.csv and the other tables."
        raise findings.stop(None, "one table is not a whole instance.", fix)
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise findings.stop(None, f"{suffix} workbooks cannot be read.", "Save it as .xlsx.")
    if suffix in (".plan", ".pddl", ".sol"):
        raise findings.stop(None, f"a {suffix} file is not an instance.", _FORMATS)
    text = as_typed(read_text(path, MAX_INSTANCE_BYTES), findings)
    return _text_format(suffix).parse(text, findings)


def _text_format(suffix: str) -> ModuleType:
    return import_module(f"dairyplan.model.formats.{_TEXT_FORMATS.get(suffix, 'yaml')}_text")


def save_instance(instance: Instance, path: StrPath) -> None:
    """Write an instance, whole or not at all, in the format of the path's extension.

    A folder, a path with no extension and one that ends in `.csv` get a folder of CSV tables.

    Args:
        instance: What to write.
        path: A `.yaml`, `.json`, `.toml` or `.xlsx` file, a folder, or `-` for standard output.
    """
    from dairyplan.model.document import to_document

    document = to_document(instance, dates=True)
    suffix = Path(path).suffix.lower()
    try:
        is_folder = Path(path).is_dir() or suffix in ("", ".csv")
    except OSError as error:
        raise file_error("write", path, error) from None
    if str(path) in ("-", "/dev/stdout"):
        write_atomic("/dev/stdout", _text_format(".yaml").dump(document))
    elif is_folder:
        from dairyplan.model.formats.csv_folder import write_folder

        write_folder(to_document(instance, dates=True, short=False), Path(path))
    elif suffix == ".xlsx":
        from dairyplan.model.formats.instance_workbook import workbook_bytes

        write_atomic(path, workbook_bytes(to_document(instance, dates=True, short=False)))
    else:
        check_instance_path(path)
        write_atomic(path, _text_format(suffix).dump(document))


def check_instance_path(path: StrPath) -> None:
    """Refuse a name whose extension is no format of an instance."""
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".csv", ".xlsx", *_TEXT_FORMATS) and not Path(path).is_dir():
        message = f"an instance cannot be written as {quoted(suffix)}."
        raise InputError(Problem(message, _FORMATS, str(path)))
