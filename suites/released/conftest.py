import functools

import pytest

from tests.support.firmware import make_firmware
from tests.support.released import RELEASES, export_release


@pytest.fixture(scope="session")
def tree_of(tmp_path_factory):
    return functools.cache(lambda commit: export_release(commit, tmp_path_factory.mktemp(commit)))


@pytest.fixture(params=RELEASES)
def release(request, tree_of):
    return tree_of(request.param)


@pytest.fixture(scope="session")
def c_agent_of():
    def build(tree):
        make_firmware("build/csma-agent", tree=tree)
        return str(tree / "firmware/build/csma-agent")

    return build
