from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture
def cases():
    """The folder of synthetic instances."""
    return ROOT / "tests" / "cases"


@pytest.fixture
def published_plans():
    """The folder of the case study authors' plans, which are not part of the project."""
    folder = ROOT.parent / "shared" / "plans"
    if not folder.is_dir():
        pytest.skip("the authors' plans are not in ../shared/plans")
    return folder
