from types import SimpleNamespace

import numpy as np
import pytest

from fesctl_drivers.lsl.description import Description, StreamChannel
from fesctl_drivers.lsl.source import LslSource
from fesctl_drivers.source import SourceSettings

RATE_HZ = 2000


def spliced_at_s(reads):
    """Each read is the stamps of its samples, and is made at the last of them."""
    rng, pulls = np.random.default_rng(1), iter(reads)

    def pull(now_s):
        stamps_s = next(pulls)
        return rng.normal(0, 10, (len(stamps_s), 1)), stamps_s

    channels = (StreamChannel(unit="microvolts"),)
    description = Description("EMG", "EMG", "localhost", RATE_HZ, True, 1, channels)
    inlet = SimpleNamespace(description=description, pull=pull)
    source = LslSource(SourceSettings(RATE_HZ, (1,)), SimpleNamespace(lsl=lambda *_: inlet))
    arrivals = [(stamps_s[-1], source.read(stamps_s[-1])) for stamps_s in reads]
    return [time_s for time_s, arrival in arrivals if arrival and arrival.spliced]


def stamped_one_by_one(block):
    """Each sample is pushed and stamped by itself, so that the block is read in pieces."""
    return np.split(0.01 * block + 1e-5 * np.arange(20), 10)


def every_eighth_late(block):
    return [0.01 * block + 0.009 * (block % 8 == 0) + np.arange(20) / RATE_HZ]


@pytest.mark.parametrize("reads_of", [stamped_one_by_one, every_eighth_late])
def test_skips_that_a_sender_makes_all_the_time_are_not_doubted_but_a_loss_is(reads_of):
    blocks = [block for block in range(300) if not 202 <= block < 206]
    spliced_s = spliced_at_s([read for block in blocks for read in reads_of(block)])
    assert [time_s for time_s in spliced_s if time_s > 1] == [pytest.approx(2.06, abs=0.01)]


def test_every_loss_is_doubted_however_many_there_are():
    blocks = [block for block in range(300) if block < 200 or block % 10 != 5]
    assert len(spliced_at_s([0.01 * block + np.arange(20) / RATE_HZ for block in blocks])) == 10
