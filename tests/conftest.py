import os

import mpi4py.MPI  # noqa: F401  (DOLFINx needs it loaded first)

import pytest

# Tests start more ranks than there are cores, so a waiting rank must give way.
os.environ.setdefault("MPIR_CVAR_POLLS_BEFORE_YIELD", "1")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")
    parser.addoption("--thorough", action="store_true", help="run every test, which takes hours")


def pytest_configure(config):
    from hypothesis import settings

    for marker in (
        "slow: takes seconds, or needs more than a run does; see `make test-all`",
        "thorough: takes too long for every change; see `make fuzz`",
    ):
        config.addinivalue_line("markers", marker)
    settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--thorough"):
        return
    unwanted = ["thorough"] if config.getoption("--slow") else ["thorough", "slow"]
    left_out = [item for item in items if any(map(item.get_closest_marker, unwanted))]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
