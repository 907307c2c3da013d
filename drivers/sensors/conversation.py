"""Running a codec's request-reply dialogues on one connection."""

import asyncio
import logging
from contextlib import suppress

from gaitlive.drivers.sensors.codec import (
    Ask,
    Battery,
    Baud,
    Dialogue,
    Pause,
    Read,
    Step,
    Subscribe,
    Warn,
    Write,
)
from gaitlive.drivers.sensors.links import Link, LinkError
from gaitlive.drivers.sensors.receiver import Receiver

_REPLY_S, _DEAF_REPLY_S = 1.0, 0.1
_LOOK_S = 0.01
_REQUEST_S = 5.0
_STOP_S = 1.0

_log = logging.getLogger(__name__)


class Conversation:
    """Runs dialogues over ``link``, and finds the replies in ``receiver``. ``advice`` is the codec's."""

    def __init__(self, link: Link, receiver: Receiver, advice: str, site: str) -> None:
        self._site = site
        self._link, self._receiver, self._advice = link, receiver, advice
        self._warnings: list[str] = []
        self._unconfirmed: list[str] = []

    async def run(self, dialogue: Dialogue) -> None:
        """Perform each step of a dialogue, with a time-out, and send it the reply."""
        answer = None
        while True:
            try:
                step = dialogue.send(answer)
            except StopIteration:
                return
            _log.debug("%s: %r", self._site, step)
            async with asyncio.timeout(_REQUEST_S + (step.duration_s if isinstance(step, Pause) else 0)):
                answer = await self._perform(step)
            if isinstance(step, Ask | Read):
                _log.debug("%s: reply %r", self._site, answer)

    async def wait(self, duration_s: float) -> None:
        """Raise `LinkError` if the link has failed by then."""
        await asyncio.sleep(duration_s)
        if self._link.fault:
            raise self._link.fault

    async def end(self, stop_dialogue: Dialogue | None) -> None:
        """Hold the last dialogue and close the link, even if the task is cancelled meanwhile."""

        async def disconnect() -> None:
            if stop_dialogue:
                with suppress(Exception):
                    await asyncio.wait_for(self.run(stop_dialogue), _STOP_S)
            with suppress(Exception):
                await asyncio.wait_for(self._link.close(), _REQUEST_S)

        disconnecting = asyncio.create_task(disconnect())
        try:
            await asyncio.shield(disconnecting)
        finally:
            await disconnecting

    def take_warnings(self) -> str:
        """What the user should know of the dialogues since the last call."""
        if self._unconfirmed:
            self._warnings.append(f"It did not confirm its {', '.join(dict.fromkeys(self._unconfirmed))}.")
        warnings, self._warnings, self._unconfirmed = self._warnings, [], []
        return " ".join(warnings)

    async def _perform(self, step: Step) -> bytes | None:
        match step:
            case Write():
                await self._link.write(step.data, step.channel)
            case Ask():
                return await self._ask(step)
            case Read():
                return await self._link.read(step.channel)
            case Subscribe():
                if not await self._link.subscribe(step.channel):
                    raise LinkError("it lacks the service that this driver reads", self._advice)
            case Baud():
                self._link.set_baud(step.baud)
            case Pause():
                await self.wait(step.duration_s)
            case Warn():
                self._warnings.append(step.text)
            case Battery():
                self._receiver.note_battery(step.percent)
        return None

    async def _ask(self, ask: Ask) -> bytes | None:
        replies = self._receiver.replies
        replies.clear()
        await self._link.write(ask.data, ask.channel)
        for _ in range(round((_DEAF_REPLY_S if self._unconfirmed else _REPLY_S) / _LOOK_S)):
            await self.wait(_LOOK_S)
            if reply := next((reply for reply in replies if reply.startswith(ask.reply)), None):
                return reply
        if ask.setting:
            self._unconfirmed.append(ask.setting)
        return None
