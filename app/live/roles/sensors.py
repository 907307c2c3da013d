"""The source's process in a trial with real sensors: it publishes their samples the moment that they come."""

from gaitlive.drivers.sensors.live import LiveSensors
from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.live.child import SupervisorLink, open_publisher
from gaitlive.live.control import Announce, Connect, Entered, Job, Loaded, Refused, Stop
from gaitlive.live.system import use_fine_timer
from gaitlive.pipeline.origins import Sensors
from gaitlive.pipeline.trial import entries_of, followed_sites
from gaitlive.stream.errors import InputError


def run_sensors(origin: Sensors, job: Job, link: SupervisorLink) -> None:
    use_fine_timer()
    settings = read_sensors(origin.blocks)
    link.send(Loaded(None))
    # Connecting only once the others have loaded keeps the samples that wait for them few.
    if not isinstance(connect := link.receive(None), Connect):
        return
    followed = followed_sites(job.info)
    stimulating = [followed[channel] for block in origin.stimulators for channel in block["channels"]]
    sensors = LiveSensors(
        settings, connect.origin_s, job.duration_s, followed.values(), stimulating, origin.stimulators
    )
    link.before_exit = sensors.close
    try:
        sensors.connect()
    except InputError as error:
        link.send(Refused(error.where, error.cause, error.remedy))
        return
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    publisher.wait_for(["engine", "recorder", *wiring.viewers])
    for entry in entries_of(job.info):
        sensors.add_label(entry)
    sensors.stream(publisher.send)
    while not sensors.over:
        control = link.receive(0.1)
        if isinstance(control, Entered):
            sensors.add_label(control.message)
        elif isinstance(control, Announce):
            sensors.add_label(control.notice)
        elif isinstance(control, Stop):
            sensors.close()
