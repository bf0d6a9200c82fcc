import gc
import os

import pytest

# The two savings that the command line makes. The second must come before NumPy is imported.
gc.set_threshold(200_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support.engines import Engine, postgres_server, spark_session  # noqa: E402

LEFT_OUT = "left out by --quick"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Skip PostgreSQL, Spark and slow tests.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        used = {given.get("engine"), given.get("reader"), *item.fixturenames}
        servers = used & {"postgres", "spark"}
        if "spark" in servers:
            # Spark is slow to warm up, so one worker has all of its tests.
            item.add_marker(pytest.mark.xdist_group("spark"))
        if config.getoption("quick") and (servers or item.get_closest_marker("slow")):
            item.add_marker(pytest.mark.skip(LEFT_OUT))


def pytest_terminal_summary(terminalreporter):
    """One line stands for all the tests that --quick skipped, in place of a line for each."""
    skipped = terminalreporter.stats.get("skipped", [])
    others = [report for report in skipped if LEFT_OUT not in str(report.longrepr)]
    if count := len(skipped) - len(others):
        terminalreporter.stats["skipped"] = others
        terminalreporter.write_line(
            f"Skipped {count} tests that are slow or need PostgreSQL or Spark. "
            "To run them too: make test ALL=1"
        )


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
