import sys

import msgpack
import zmq

address, context = sys.argv[1], zmq.Context()  # Such as tcp://127.0.0.1:5600
ask, listen = context.socket(zmq.REQ), context.socket(zmq.SUB)
ask.connect(address)
ask.send(b"state")
for port in msgpack.unpackb(ask.recv())["ports"].values():
    listen.connect(f"{address.rpartition(':')[0]}:{port}")
for topic in ("engine/trigger", "engine/event", "models/flag", "recorder/flag", "recorder/end"):
    listen.subscribe(topic)
while (message := msgpack.unpackb(listen.recv_multipart()[1])["message"])["type"] != "end":
    print(message, flush=True)
