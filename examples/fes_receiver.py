"""Follow channel 1 of a ``zeromq`` stimulator: python fes_receiver.py PORT"""

import sys
import time

import msgpack
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(f"tcp://127.0.0.1:{sys.argv[1]}")
socket.subscribe("stimulation/1")
while True:
    current_ma = 0  # Off, unless a heartbeat comes within 150 ms and is itself no older than that.
    if socket.poll(150):
        beat = msgpack.unpackb(socket.recv_multipart()[1])
        if abs(time.time() - beat["unix_time_s"]) < 0.15:
            current_ma = beat["current_ma"]
    print(current_ma, flush=True)  # Set your device here.
