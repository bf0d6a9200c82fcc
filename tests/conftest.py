import gc

import pytest

from engines import Engine, postgres_server, spark_session

# As the command line does: syntax trees are many small objects, and few are garbage.
gc.set_threshold(200_000)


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
