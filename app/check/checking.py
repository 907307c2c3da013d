"""A check from its setup file to its capture, and from the capture to its findings."""

from collections.abc import Callable
from pathlib import Path

from gaitlive.check.capture import CAPTURE_FILE, Handshake
from gaitlive.check.findings import DeviceFinding, DeviceReport
from gaitlive.check.link import link_findings
from gaitlive.check.motion import motion_findings
from gaitlive.check.replay import replay
from gaitlive.check.session import DeviceCheck
from gaitlive.drivers.sensors.codec import IMU_SITES
from gaitlive.pipeline.origins import Sensors
from gaitlive.results.folder import RESULTS_FOLDER, fresh_folder
from gaitlive.runtime.stopping import StopRequest
from gaitlive.setup.blocks import read_triggers
from gaitlive.setup.file import read_setup
from gaitlive.stream.atomic import remove
from gaitlive.stream.errors import InputError
from gaitlive.stream.limits import require_within
from gaitlive.stream.locks import exclusive_lock

MIN_DURATION_S, MAX_DURATION_S = 1, 600


def find_capture(path: Path) -> Path | None:
    """Return the capture that ``path`` is or holds, or None if it is to be read as a setup file."""
    if path.is_dir() and (path / CAPTURE_FILE).exists():
        return path / CAPTURE_FILE
    return path if path.suffix.lower() == Path(CAPTURE_FILE).suffix else None


def record_capture(
    setup_file: Path,
    out: Path | None,
    duration_s: float | None,
    say: Callable[[str], None],
    stop: StopRequest,
    *,
    overwrite: bool,
) -> Path:
    """Check the devices of a setup file, and return the path of the capture."""
    require_within("--duration", "the duration", duration_s, MIN_DURATION_S, MAX_DURATION_S)
    setup = Sensors.of(setup_file, arm=False)
    session = DeviceCheck(setup, read_triggers(read_setup(setup_file).get("trigger", [])), say, stop)
    try:
        folder = out or fresh_folder(RESULTS_FOLDER, f"{setup.name}-check")
        folder.mkdir(parents=True, exist_ok=True)
        with exclusive_lock(folder) as admit_readers:
            admit_readers()
            path = folder / CAPTURE_FILE
            if path.exists() and not overwrite:
                remedy = "Choose another folder with --out, or replace it with --overwrite."
                raise InputError(folder, "already holds a capture", remedy)
            remove(path)
            session.run(path, duration_s)
    except OSError as error:
        cause = f"the capture cannot be written ({error.strerror})"
        raise InputError(out or RESULTS_FOLDER, cause, "Give --out a folder that you can write to.") from None
    return path


def judge(path: Path) -> list[DeviceReport]:
    """Replay a capture through the drivers, and return the findings on each device."""
    played, devices = replay(path), []
    for sensor in played.sensors:
        site = sensor.settings.site
        findings = list(link_findings(sensor, played.end_s, stimulates=site in played.header.stimulating))
        if site in IMU_SITES and any(finding.measure == "rate" for finding in findings):
            findings += motion_findings(site, sensor.rows)
        devices.append(DeviceReport(f"{site}, {sensor.settings.driver} at {sensor.settings.place}", findings))
    devices += [DeviceReport(each.stimulator, [_handshake_finding(each)]) for each in played.handshakes]
    if advice := [DeviceFinding("identity", "warning", text) for text in played.header.advice]:
        devices.append(DeviceReport("the setup file", advice))
    return devices


def _handshake_finding(handshake: Handshake) -> DeviceFinding:
    if handshake.failure:
        remedy = handshake.failure[:1].upper() + handshake.failure[1:]
        return DeviceFinding("handshake", "fault", "It is not ready.", remedy)
    if handshake.answers:
        return DeviceFinding(
            "handshake", "ok", "It answered. No pulse was sent, so its electrodes are untested."
        )
    text = "It was opened, and no channel was switched on. This kind of output cannot answer."
    return DeviceFinding(
        "handshake", "ok", text, "Confirm on the far side that it is the right device or program."
    )
