import shutil
from pathlib import Path

import pytest

from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load

STORED = Path(__file__).parents[1] / "compatibility" / "format-1"


@pytest.fixture
def stored():
    """Files as the first release wrote them. Later releases must go on opening them."""
    return STORED


@pytest.fixture(scope="session")
def serra():
    """The stored instance: accents, odd ids and every plant rule."""
    return load(STORED / "instance.yaml")


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(STORED / "instance", tmp_path / "tables"))


@pytest.fixture
def problems():
    def of(function, *arguments):
        with pytest.raises(InputError) as caught:
            function(*arguments)
        assert all(problem.fix and problem.file for problem in caught.value.problems)
        return caught.value.problems

    return of


@pytest.fixture
def written(tmp_path):
    def write(content, name="mine.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
