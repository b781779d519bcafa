"""Builds small recordings in each format, and reads them back."""

import io
import json
import os
import struct
import tarfile
import threading
import zipfile
from contextlib import contextmanager, suppress

import numpy as np

from kltrig.host.formats.opening.registry import open_recording
from kltrig.host.formats.recording import ReadOptions


def read_all(path, **options):
    """The samples and the info."""
    with open_recording(path, ReadOptions(**options)) as recording:
        return np.concatenate(list(recording.chunks())), recording.info


def read_saved(folder, content, name="table.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_all(path, **options)


def said(messages, words):
    return any(words in message for message in messages)


@contextmanager
def pipe():
    """A pipe's path, and its unbuffered writing end."""
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb", buffering=0) as writer:
        yield f"/dev/fd/{reading}", writer


def read_piped(content, **options):
    with pipe() as (path, writer):

        def feed():
            with suppress(OSError), writer:
                writer.write(content)

        threading.Thread(target=feed, daemon=True).start()
        return read_all(path, **options)


def chunk(name, content, size=None, order="<"):
    return (
        name
        + struct.pack(order + "I", len(content) if size is None else size)
        + content
        + b"\0" * (len(content) % 2)
    )


def fmt_chunk(channels=2, bits=16, coding=1, rate=48000, extra=b"", order="<"):
    frame = channels * bits // 8
    return chunk(
        b"fmt ",
        struct.pack(order + "HHIIHH", coding, channels, rate, rate * frame, frame, bits) + extra,
        order=order,
    )


def wav(*chunks, magic=b"RIFF"):
    body = b"WAVE" + b"".join(chunks)
    return magic + struct.pack("<I", len(body)) + body


def sigmf_meta(datatype="ci16_le", captures=({},), **settings):
    def core(keys):
        return {f"core:{key}": value for key, value in keys.items()}

    return json.dumps(
        {
            "global": core({"datatype": datatype, "version": "1.2.5", **settings}),
            "captures": [core({"sample_start": 0, **capture}) for capture in captures],
            "annotations": [],
        }
    ).encode()


def tar(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def session(
    members, device="samplerate=24 MHz\nunitsize=1\nprobe1=D0\nprobe2=D1\n", method=zipfile.ZIP_DEFLATED
):
    return zipped({"version": "2", "metadata": f"[global]\n\n[device 1]\n{device}", **members}, method)


def npy(array):
    saved = io.BytesIO()
    np.save(saved, array)
    return saved.getvalue()


def mat(variables, **options):
    import scipy.io

    saved = io.BytesIO()
    scipy.io.savemat(saved, variables, **options)
    if options.get("format") == "4":
        return saved.getvalue()
    return b"MATLAB 5.0 MAT-file".ljust(116) + saved.getvalue()[116:]  # without the time of saving
