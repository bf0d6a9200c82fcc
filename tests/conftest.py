import gc
import os

import pytest

# The two savings that the command line makes. The second must come before NumPy is imported.
gc.set_threshold(200_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support.engines import Engine, postgres_server, spark_session  # noqa: E402


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Spark is slow to warm up, so one worker has all of its tests."""
    for item in items:
        engine = item.callspec.params.get("engine") if hasattr(item, "callspec") else None
        if engine == "spark" or "spark" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("spark"))


@pytest.fixture
def duck():
    return Engine()


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with spark_session(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(params=["duck", "postgres", "spark"])
def engine(request):
    """A test that takes this runs on every engine that is installed."""
    return request.getfixturevalue(request.param)
