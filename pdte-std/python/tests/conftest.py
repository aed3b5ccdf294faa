import pytest
from common import PEOPLE, WORDS, forest, pipeline

import pdte


def pytest_addoption(parser):
    parser.addoption("--models", type=int, default=25, help="how many random models of each kind")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("models")))


@pytest.fixture(scope="session")
def model():
    return pipeline(forest()).fit(PEOPLE, WORDS)


@pytest.fixture(scope="session")
def server(model):
    return pdte.Server(model)


@pytest.fixture(scope="session")
def client(server):
    return pdte.Client(server.card)


@pytest.fixture(scope="session")
def keys(server, client):
    return server.load_keys(client.keys())
