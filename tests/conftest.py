import pytest

from engines import Engine


@pytest.fixture(scope="session")
def engine():
    return Engine()
