"""The models' process: strides and labels in, grades and flags out."""

from gaitlive.assessment import Assessment
from gaitlive.live.child import Link, open_publisher
from gaitlive.live.control import Job
from gaitlive.live.roles.relay import relay
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.messages import End, Tick


def run(job: Job, link: Link) -> None:
    assessment = Assessment(job.info)
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    publisher.wait_for(["recorder", *wiring.viewers])
    relay(Subscriber("models", [wiring.ports["engine"].lossless]), assessment, publisher, (Tick, End))
