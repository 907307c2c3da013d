"""The models' process: strides and labels in, grades and flags out."""

from gaitlive.live.child import SupervisorLink, open_publisher
from gaitlive.live.control import Job, Refused
from gaitlive.live.roles.relay import relay
from gaitlive.pipeline.routing import model_stage
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.errors import InputError


def run(job: Job, link: SupervisorLink) -> None:
    try:
        stage = model_stage(job.info, pacing="real_time" if job.real_time else "paced")
    except InputError as error:
        link.send(Refused(error.where, error.cause, error.remedy))
        return
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    publisher.wait_for(["recorder", *wiring.viewers])
    relay(Subscriber("models", [wiring.ports["engine"].lossless]), stage, publisher)
