import pytest
from common import PEOPLE, WORDS, forest, pipeline

import pdte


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
