"""A live trial from its checks to its results."""

import socket
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gaitlive.live.control import Job
from gaitlive.live.interpreters import Interpreters
from gaitlive.live.options import Options
from gaitlive.live.preparation import check_input, choose_bus, choose_window, inputs_of
from gaitlive.live.roles import PUBLISHERS, Role
from gaitlive.live.showing import follow, see_window_out, show
from gaitlive.live.supervisor import Supervisor
from gaitlive.live.system import staying_awake
from gaitlive.origins import Origin, Recording, Sensors
from gaitlive.results import Results, claim_folder
from gaitlive.results.folder import reading
from gaitlive.setup_file import read_setup
from gaitlive.stopping import stop_request
from gaitlive.stream.access import EVERYWHERE, LOOPBACK, Binding
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message, Notice
from gaitlive.stream.trial_info import TrialInfo

if TYPE_CHECKING:
    from gaitlive.drivers.sensors.lsl_out import LslOutlets

_USUAL_LOAD_S, _LONGEST_LOAD_S = 5.0, 300.0


def conduct(origin: Origin, options: Options, interpreters: Interpreters) -> Results:
    with ExitStack() as locks:
        if isinstance(origin, Recording):
            locks.enter_context(reading(Path(origin.path)))
        return _conduct(origin, options, interpreters, locks)


def _conduct(origin: Origin, options: Options, interpreters: Interpreters, locks: ExitStack) -> Results:
    setup = read_setup(options.setup)
    bus = choose_bus(options, setup)
    info = check_input(origin, options, setup)
    window = choose_window(origin, options, setup)
    outlets = _open_outlets(origin)
    roles: list[Role] = [*PUBLISHERS, "window"] if window else [*PUBLISHERS]
    if isinstance(origin, Sensors) and origin.stimulators:
        roles.append("stimulator")
    takes_entries = setup.get("bus", {}).get("entries", bus.key is None)
    with stop_request() as stop, closing(Supervisor(info, bus, stop, _alarm, takes_entries)) as supervisor:
        jobs = [Job(role, origin, info, options.speed, options.duration_s, window, bus) for role in roles]
        supervisor.start(jobs, interpreters)
        interpreters.close()
        _await_loading(supervisor, info, options)
        if isinstance(origin, Sensors):
            if not locks.enter_context(staying_awake()) and origin.stimulators and options.view:
                print("Switch off sleep and the screen lock, which would take the stop keys.", flush=True)
            options = _connect(supervisor, info, options, outlets)
        inputs = inputs_of(origin, options)
        claim = claim_folder(options.out, info.name, overwrite=options.overwrite, inputs=inputs)
        folder = locks.enter_context(claim)
        supervisor.begin(folder)
        try:
            if options.view:
                _print_address(supervisor.address, bus)
            show(supervisor, info, options, window, stop)
        finally:
            # Even if the view or the caller's function has failed, the results are made whole.
            if not (supervisor.over or supervisor.failed):
                stop.make()
                follow(supervisor.poll, lambda: supervisor.over)
        if window:
            see_window_out(supervisor, window, stop, folder)
    if supervisor.recorder.disk_failed:
        cause = "the disk was full or failed during the trial, so the results are not whole"
        raise InputError(folder, cause, "Free some space. analyze reads what reached trial.mcap.")
    return Results(folder)


def _alarm(notice: Notice) -> None:
    with suppress(OSError):  # It may go to a file on the same full disk.
        print(f"{notice.level.capitalize()}: {notice.text}", file=sys.stderr, flush=True)


def _open_outlets(origin: Origin) -> "LslOutlets | None":
    if not (isinstance(origin, Sensors) and origin.lsl_out):
        return None
    from gaitlive.drivers.sensors.lsl_out import LslOutlets

    return LslOutlets(tuple(dict.fromkeys(block["site"] for block in origin.blocks)))


def _await_loading(supervisor: Supervisor, info: TrialInfo, options: Options) -> None:
    if not supervisor.loaded(_USUAL_LOAD_S) and options.view:
        print("Still starting. The first run compiles the engine, which can take a minute.", flush=True)
    if not supervisor.loaded(_LONGEST_LOAD_S):
        cause = f"the trial did not start within {_LONGEST_LOAD_S:g} s"
        raise InputError(info.name, cause, "Close other programs and try again.")


def _print_address(address: str, bus: Binding) -> None:
    if bus.host == EVERYWHERE:
        address = address.replace(LOOPBACK, socket.gethostname())
    print(f"To follow this trial: gaitlive watch {address}{' --key viewer.key' * bool(bus.key)}", flush=True)


def _connect(
    supervisor: Supervisor, info: TrialInfo, options: Options, outlets: "LslOutlets | None"
) -> Options:
    """Connect the sensors. Return the options, in which the outlets now get every message too."""
    if options.view:
        print(f"Connecting to {', '.join(info.sites)}.", flush=True)
    origin_s = time.perf_counter()
    supervisor.connect(origin_s)
    if outlets is None:
        return options

    def on_message(message: Message) -> None:
        outlets.send(message, origin_s)
        if options.on_message:
            options.on_message(message)

    return replace(options, on_message=on_message)
