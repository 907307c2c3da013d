"""Print the flags of a simulated walk as they change, then use its results."""

import gaitlive
from gaitlive.stream.messages import Flag


def show(message):
    if isinstance(message, Flag):
        print(f"{message.time_s:5.1f} s  {message.flag} {message.side or ''}: {message.level}")


live = gaitlive.demo("foot-drop", duration_s=20, speed=10, on_message=show)
again = gaitlive.analyze(live.folder / "trial.mcap")
print(f"{len(live.strides)} strides, the same when analysed again: {again.strides == live.strides}")
