"""Run by throughput.py in gaitmap's own environment: print the CPU seconds and strides of its MIT stages."""

import sys
import time

import numpy as np
import pandas as pd
from gaitmap.event_detection import HerzerEventDetection
from gaitmap.trajectory_reconstruction import RegionLevelTrajectory, RtsKalman
from gaitmap.utils.coordinate_conversion import convert_left_foot_to_fbf

given = np.load(sys.argv[1])
data = pd.DataFrame(given["rows"][:, 1:], columns=["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"])
borders = pd.DataFrame({"start": given["borders"][:-1], "end": given["borders"][1:]}).rename_axis("s_id")
rate_hz = float(given["rate_hz"])


def analyze(data: pd.DataFrame, borders: pd.DataFrame) -> int:
    events = HerzerEventDetection().detect(convert_left_foot_to_fbf(data), borders, sampling_rate_hz=rate_hz)
    walk = pd.DataFrame({"start": [0], "end": [len(data)]}).rename_axis("roi_id")
    trajectory = RegionLevelTrajectory(ori_method=None, pos_method=None, trajectory_method=RtsKalman())
    trajectory.estimate_intersect(
        data, walk, stride_event_list=events.min_vel_event_list_, sampling_rate_hz=rate_hz
    )
    return len(events.min_vel_event_list_)


analyze(data[: borders["end"][9] + 50], borders[:10])  # compiles its kernels, which is not counted
start_s = time.process_time()
strides = analyze(data, borders)
print(time.process_time() - start_s, strides)
