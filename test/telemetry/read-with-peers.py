"""Prints a log as rosbags reads it, or a MAT file as SciPy does, in JSON. Floats are given as their bytes, in hex."""

import dataclasses
import json
import sys
from pathlib import Path

import numpy


def plain(value):
    return value if isinstance(value, (str, int)) else numpy.asarray(value, "<f8").tobytes().hex()


def read_log(path):
    from rosbags.highlevel import AnyReader

    topics = {}
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            fields = dataclasses.asdict(reader.deserialize(data, connection.msgtype))
            fields.pop("__msgtype__", None)
            topics.setdefault(connection.topic, []).append({name: plain(value) for name, value in fields.items()})
    return topics


def read_mat(path):
    from scipy.io import loadmat

    return {name: plain(value) for name, value in loadmat(path).items() if not name.startswith("__")}


path = Path(sys.argv[1])
print(json.dumps(read_mat(path) if path.suffix == ".mat" else read_log(path)))
