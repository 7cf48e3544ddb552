"""One solve cache for the whole test run, and none of the user's own settings."""

import os

import pytest
from hypothesis import settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """Tests that ask for the same solve share it. ARRAYSMITH_TEST_CACHE keeps the solves from one run to the next."""
    with pytest.MonkeyPatch.context() as patch:
        own = tmp_path_factory.getbasetemp()
        whole_run = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        folder = os.environ.get("ARRAYSMITH_TEST_CACHE") or whole_run / "cache"
        patch.setenv("ARRAYSMITH_CACHE", str(folder))
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield folder


@pytest.fixture(scope="session")
def prefect_server(shared_cache):
    """The one Prefect server of the test run, started as `serve` starts it. Use it through `talking_to`."""
    from arraysmith.flows.environment import prepare_prefect
    from arraysmith.flows.server import lasting_server

    prepare_prefect()
    with lasting_server(0) as server:
        server.wait()
        yield server
