"""A real broker, and another client of it."""

from contextlib import closing

import pytest

from support.integrations import Broker, Onlooker


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def onlooker(broker):
    with closing(Onlooker(broker)) as onlooker:
        yield onlooker
