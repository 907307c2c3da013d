"""Sample times on the host's clock, from a device's own clock or from counting its samples.

A sample can arrive late but never early, so both clocks follow the earliest arrivals, and bursts and delays
leave no trace. Neither reads the time: they are told when each batch arrived. Their times always increase.
Those times serve the analysis. For stimulation, `DelayMonitor` bounds how old a sample may be.
"""

from gaitlive.stream.clock.arrivals import Row
from gaitlive.stream.clock.counted import CountedClock
from gaitlive.stream.clock.delay import MAX_BACKLOG_S, MAX_DRIFT_PPM, DelayMonitor
from gaitlive.stream.clock.device import DeviceClock

__all__ = ["MAX_BACKLOG_S", "MAX_DRIFT_PPM", "CountedClock", "DelayMonitor", "DeviceClock", "Row"]
