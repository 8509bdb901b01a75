from contextlib import ExitStack, closing

import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument.engine import Instrument
from analyzer.remote.server import Server
from tests.remote.client import Client


@pytest.fixture
def instrument():
    with Instrument() as made:
        yield made


@pytest.fixture
def server(instrument):
    with Server(instrument, port=0) as made:
        yield made


@pytest.fixture
def connect(server):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Client(server.port)))


@pytest.fixture
def client(connect):
    """With no source open."""
    return connect()


@pytest.fixture
def bars(instrument, client, hacktv):
    """A client of hacktv's PAL bars and test lines, whose scale is given 10 % low."""
    settings = SourceSettings(str(hacktv("pal", 4)), 27e6, mv_per_code=900 / 32767)
    instrument.controls.open(settings).result()
    instrument.screen.run(False)
    return client


@pytest.fixture
def sim(instrument, client):
    instrument.controls.open(SourceSettings("sim")).result()
    client.write("AVER:COUN 4")
    return client
