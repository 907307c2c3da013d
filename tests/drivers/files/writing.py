"""Small files to read, and what comes of playing them."""

from types import SimpleNamespace

import numpy as np

from gaitlive.drivers.files import open_recording
from gaitlive.stream.messages import Notice, Samples
from gaitlive.stream.sites import IMU_COLUMNS

G = 9.80665


def imu(count=300, rate_hz=100, seed=0):
    rows = np.random.default_rng(seed).normal([0, 0, 0, 9.8, 0, 0, 0], [0, 1, 1, 1, 90, 90, 90], (count, 7))
    rows[:, 0] = np.arange(count) / rate_hz
    return rows.round(6)


def text(rows, names=IMU_COLUMNS, delimiter=",", above=""):
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    return above + "".join(delimiter.join(map(str, row)) + "\n" for row in [names, *rows])


def save(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def played(path, site=None, step_s=1.0):
    source = open_recording(path, site)
    messages = list(source.messages(step_s))
    chunks = {
        site: [m.rows for m in messages if isinstance(m, Samples) and m.site == site] for site in source.sites
    }
    notices = [message for message in messages if isinstance(message, Notice)]
    return SimpleNamespace(
        source=source,
        messages=messages,
        rows={site: np.concatenate(parts) for site, parts in chunks.items() if parts},
        codes=[notice.code for notice in notices],
        said=" ".join(notice.text for notice in notices),
    )
