import pytest

from gaitlive.drivers.sensors.testing import Bench


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench
