import os

import mpi4py.MPI  # noqa: F401  (DOLFINx needs it loaded first)

import pytest

# Tests start more ranks than there are cores, so a waiting rank must give way.
os.environ.setdefault("MPIR_CVAR_POLLS_BEFORE_YIELD", "1")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the tests marked thorough")


def pytest_configure(config):
    from hypothesis import settings

    config.addinivalue_line("markers", "thorough: takes too long for every change; see `make fuzz`")
    settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        left = [item for item in items if item.get_closest_marker("thorough")]
        config.hook.pytest_deselected(items=left)
        items[:] = [item for item in items if item not in left]


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
