"""A live trial in the command's own process: input checks, start-up, its views, and its results."""

import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gaitlive import gui
from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.gui.keyboard import is_terminal
from gaitlive.live.control import Job, WindowOptions
from gaitlive.live.options import Options
from gaitlive.live.pool import WorkerPool
from gaitlive.live.roles import PUBLISHERS, Role
from gaitlive.live.supervisor import Supervisor
from gaitlive.live.system import staying_awake
from gaitlive.pipeline.origins import Origin, Recording, Sensors
from gaitlive.pipeline.stepping import steps
from gaitlive.pipeline.trial import describe_trial
from gaitlive.results import Results, check_folder, claim_folder
from gaitlive.results.folder import check_output_file, reading
from gaitlive.results.inputs import Inputs
from gaitlive.runtime.stopping import StopRequest, stop_request
from gaitlive.setup.file import Setup, read_setup
from gaitlive.stream.access import EVERYWHERE, LOOPBACK, Binding, read_key, split_address
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message, Notice
from gaitlive.stream.trial_info import TrialInfo

if TYPE_CHECKING:
    from gaitlive.drivers.sensors.lsl_out import LslOutlets

_USUAL_LOAD_S, _MAX_LOAD_S = 5.0, 300.0


_POLL_S = 0.005
_SCREENSHOT_S = 60.0


def run_session(origin: Origin, options: Options, pool: WorkerPool) -> Results:
    """Run a trial on the pool's workers, and return its results."""
    with ExitStack() as locks:
        if isinstance(origin, Recording):
            locks.enter_context(reading(Path(origin.path)))
        return _run_session(origin, options, pool, locks)


def _run_session(origin: Origin, options: Options, pool: WorkerPool, locks: ExitStack) -> Results:
    setup = read_setup(options.setup)
    bus = choose_bus(options, setup)
    info = check_input(origin, options, setup)
    window = choose_window(origin, options, setup)
    outlets = _open_outlets(origin)
    roles: list[Role] = [*PUBLISHERS, "window"] if window else [*PUBLISHERS]
    if isinstance(origin, Sensors) and origin.stimulators:
        roles.append("stimulator")
    takes_entries = setup.get("bus", {}).get("entries", bus.key is None)
    with stop_request() as stop, Supervisor(info, bus, stop, _alarm, takes_entries) as supervisor:
        jobs = [Job(role, origin, info, options.speed, options.duration_s, window, bus) for role in roles]
        supervisor.start(jobs, pool)
        pool.close()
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
                poll_until(supervisor.poll, lambda: supervisor.over)
        if window:
            wait_for_window(supervisor, window, stop, folder)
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
    if not supervisor.loaded(_MAX_LOAD_S):
        cause = f"the trial did not start within {_MAX_LOAD_S:g} s"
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


def check_input(origin: Origin, options: Options, setup: Setup) -> TrialInfo:
    """Refuse bad input before a device or a folder is touched."""
    source = origin if isinstance(origin, Sensors) else origin.open()
    info = describe_trial(origin, source, setup)
    inputs = inputs_of(origin, options)
    check_folder(options.out, overwrite=options.overwrite, inputs=inputs)
    if not isinstance(source, Sensors):
        steps(source, 1.0)
    if options.screenshot:
        check_output_file(options.screenshot, inputs, "--screenshot")
        options.screenshot.parent.mkdir(parents=True, exist_ok=True)
    return info


def inputs_of(origin: Origin, options: Options) -> Inputs:
    """Return the files that the trial reads."""
    return Inputs([Path(origin.path) if isinstance(origin, Recording) else None, options.setup, options.key])


def choose_bus(options: Options, setup: Setup) -> Binding:
    """Return the trial's address and key. Options override the setup file, whose key path is relative."""
    table = setup.get("bus", {})
    key_file = options.key
    if not key_file and options.setup and table.get("key"):
        key_file = options.setup.parent / Path(table["key"]).expanduser()
    address = options.bus or table.get("address") or "0"
    return Binding(*split_address(address), read_key(key_file, "trial") if key_file else None)


def can_show_window() -> bool:
    """Return whether a window can open on a screen. If Qt fails on one, print why."""
    if not gui.has_display():
        return False
    try:
        gui.check_window()
    except InputError as error:
        print(f"{error}\nShowing the trial here instead.", file=sys.stderr)
        return False
    return True


def choose_window(origin: Origin, options: Options, setup: Setup) -> WindowOptions | None:
    """Return how the window is to be shown, or None if the trial needs none."""
    on_screen = options.view == "window" and can_show_window()
    if not (on_screen or options.screenshot):
        return None
    if not on_screen:
        gui.check_window(offscreen=True)
    screenshot = str(options.screenshot.resolve()) if options.screenshot else None
    stay_open = on_screen and not screenshot and options.duration_s is None
    # Arming by option is for trials that have no keyboard.
    needs_stop_key = on_screen and not (isinstance(origin, Sensors) and origin.arm)
    has_terminal = is_terminal(sys.stdin) and is_terminal(sys.stdout)
    return WindowOptions(not on_screen, stay_open, screenshot, needs_stop_key and not has_terminal)


def poll_until(poll: Callable[[], list[Message]], done: Callable[[], bool]) -> None:
    """Call ``poll`` until ``done``, sleeping briefly whenever it returns nothing."""
    while not done():
        if not poll():
            time.sleep(_POLL_S)


def show(
    supervisor: Supervisor, info: TrialInfo, options: Options, window: WindowOptions | None, stop: StopRequest
) -> None:
    """Follow the trial to its end. If its window is lost, the terminal takes over."""

    def poll() -> list[Message]:
        messages = supervisor.poll()
        if options.on_message:
            for message in messages:
                options.on_message(message)
        return messages

    def catch_up_and_poll() -> list[Message]:
        messages = [*missed, *poll()]
        missed.clear()
        return messages

    start_s = None
    missed: list[Message] = []
    if window and not window.offscreen:
        poll_until(poll, lambda: supervisor.over or supervisor.window_failure is not None)
        start_s, missed = supervisor.current_state()
    elif options.view is None:
        poll_until(poll, lambda: supervisor.over)
    if not supervisor.over:
        gui.show_terminal(
            info.name,
            info.participant,
            info.sites,
            catch_up_and_poll,
            supervisor.send,
            simulated=info.simulated,
            switch=supervisor.switch if supervisor.armable else None,
            start_s=start_s,
            hold=supervisor.hold,
            activity=chosen_activity(info.setup),
        )
    if not supervisor.over:  # The user has quit the terminal view.
        stop.make()
        poll_until(poll, lambda: supervisor.over)


def wait_for_window(supervisor: Supervisor, window: WindowOptions, stop: StopRequest, folder: Path) -> None:
    """After the trial, wait until the user closes the window or its screenshot is saved."""
    stays = window.stay_open or (supervisor.finishing and not window.screenshot)
    if stays and supervisor.window_open and not stop.made:
        print(f"The trial is over, and its results are in {folder}. Close the window to finish.", flush=True)
        poll_until(supervisor.poll, lambda: stop.made or not supervisor.window_open)
    elif window.screenshot:
        deadline_s = time.monotonic() + _SCREENSHOT_S
        poll_until(supervisor.poll, lambda: time.monotonic() > deadline_s or not supervisor.window_open)
        if supervisor.window_open or supervisor.window_failure:
            why = supervisor.window_failure or "The window gave no answer."
            raise InputError(
                window.screenshot, "no screenshot was taken", f"{why} The results are in {folder}."
            )
