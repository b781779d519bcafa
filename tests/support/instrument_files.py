"""Builds small files in the layouts of instruments and of other programs."""

import io
import struct
import zlib

import numpy as np

from .recording_files import zipped

RAMP = np.array([3, -1, 4, -1, 5, -9, 2, 6] * 5)


def keysight(*channels, step=1e-6):
    body = b""
    for number, values in enumerate(channels, 1):
        header = struct.pack("<5ifdddii", 140, 1, 1, len(values), 1, 1, 0, step, 0, 2, 1)
        header += bytes(32) + b"DSO-X 0000:XX00000000".ljust(24, b"\0") + (b"%d" % number).ljust(28, b"\0")
        body += header + struct.pack("<ihhi", 12, 1, 4, 4 * len(values)) + np.asarray(values, "<f4").tobytes()
    return b"AG10" + struct.pack("<ii", 12 + len(body), len(channels)) + body


def isf(codes, keys="BYT_N 2;BN_F RI;BYT_O MSB", name="Ch1"):
    header = f':WFMP:NR_P 9;:WFMP:{keys};WFI "{name}, DC";XIN 4.0E-9;YMU 0.5;YOF 1;YZE 10;'
    header += f":CURV #5{codes.nbytes:05}"
    return header.encode() + codes.tobytes()


def sdriq(codes, bits=16):
    header = struct.pack("<IQQII", 48_000, 433_920_000, 1_700_000_000, bits, 0)
    stored = np.asarray(codes, "<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + stored.tobytes()


def gnuradio_header(size, seconds=0.0, kind=5, item=8, is_complex=True):
    def entry(name, value):
        return b"\x09\x07\x02" + struct.pack(">H", len(name)) + name + value

    extra = entry(b"rx_freq", b"\x04" + struct.pack(">d", 1e8)) + b"\x06"
    entries = {
        b"strt": b"\x0b" + struct.pack(">Q", 149 + len(extra)),
        b"bytes": b"\x0b" + struct.pack(">Q", size),
        b"rx_rate": b"\x04" + struct.pack(">d", 1000),
        b"rx_time": b"\x0c\0\0\0\x02\x0b" + bytes(8) + b"\x04" + struct.pack(">d", seconds),
        b"cplx": b"\0" if is_complex else b"\1",
        b"type": b"\x03" + struct.pack(">i", kind),
        b"size": b"\x03" + struct.pack(">i", item),
        b"version": b"\x03" + bytes(4),
    }
    return b"".join(entry(*pair) for pair in entries.items()) + b"\x06" + extra


def blue(stored, code=b"SF", order="<", data_order=b"EEEI"):
    header = b"BLUE" + (b"EEEI" if order == "<" else b"IEEE") + data_order
    header += struct.pack(order + "i8xiiddi", 0, 1, 24, 1024, stored.nbytes, 1000) + code
    keyword = struct.pack(order + "ihbcd", 24, 16, 7, b"D", 7e6) + b"RF_FREQ\0"
    header = (header.ljust(264, b"\0") + struct.pack(order + "di", 1e-3, 1)).ljust(512, b"\0")
    return header + keyword.ljust(512, b"\0") + stored.tobytes()


def saleae_digital(changes, end, level=0, rate=None):
    """Version 1 if it states a `rate`."""
    opening = struct.pack("<iiQId", 1, 0, 1, level, rate) if rate else struct.pack("<iiI", 0, 0, level)
    return b"<SALEAE>" + opening + struct.pack(f"<ddQ{len(changes)}d", 0, end, len(changes), *changes)


def saleae_analog(values, version=0):
    header = struct.pack("<Qdddq", 1, 0, 0, 5e7, 10) if version else struct.pack("<dQQ", 0, 50_000_000, 10)
    stored = np.asarray(values, "<f4").tobytes()
    return b"<SALEAE>" + struct.pack("<ii", version, 1) + header + struct.pack("<Q", len(values)) + stored


def dsview(members, keys):
    return zipped({"header": f"[version]\nversion = 3\n[header]\nsamplerate = 25 MHz\n{keys}", **members})


def ila(radixes, **columns):
    names = ",".join(name.replace("_", "[", 1).replace("_", ":") + "]" * ("_" in name) for name in columns)
    lines = [f"Sample in Buffer,Sample in Window,TRIGGER,{names}"]
    lines += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radixes}"] * bool(radixes)
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        lines.append(f"{row},{row},{int(row == 1)}," + ",".join(map(str, cells)))
    return "\n".join([*lines, ""]).encode()


def comtrade_config(kind, rates="1\n1000,40", name="VA"):
    channels = f"1,{name},,,V,0.5,1,0,-32767,32767,1,1,P\n1,TRIP,,,0\n"
    return f"S,R,1999\n2,1A,1D\n{channels}50\n{rates}\n" + "01/01/2024,12:00:00.000000\n" * 2 + f"{kind}\n1\n"


def comtrade_data(kind):
    rows = [(row + 1, row * 1000, code, row > 20) for row, code in enumerate(RAMP.tolist())]
    if kind == "ASCII":
        return b"".join(b"%d,%d,%d,%d\r\n" % row for row in rows)
    return b"".join(
        struct.pack({"BINARY": "<IIhH", "BINARY32": "<IIiH", "FLOAT32": "<IIfH"}[kind], *row) for row in rows
    )


def cff(kind):
    data = comtrade_data(kind)
    opening = f"--- file type: CFG ---\n{comtrade_config(kind)}--- file type: DAT {kind}: {len(data)} ---\n"
    return opening.encode() + data


def tdms(groups):
    from nptdms import ChannelObject, TdmsWriter

    saved = io.BytesIO()
    with TdmsWriter(saved) as writer:
        for half in (0, 1):
            writer.write_segment(
                ChannelObject(group, name, np.array_split(values, 2)[half], {"wf_increment": step})
                for (group, name, step), values in groups.items()
            )
    return saved.getvalue()


def hdf5(fill, matlab=False):
    import h5py

    saved = io.BytesIO()
    with h5py.File(saved, "w", userblock_size=512 * matlab) as file:
        fill(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + saved.getvalue()[512:] if matlab else saved.getvalue()


def flac(codes):
    import soundfile

    saved = io.BytesIO()
    soundfile.write(saved, np.asarray(codes, "i2"), 48_000, format="FLAC")
    return saved.getvalue()


def zstd(content):
    try:
        from compression import zstd
    except ImportError:
        from backports import zstd
    return zstd.compress(content)


VCD = """META samplerate: 1000
$timescale 10us $end $scope module m $end
$var wire 1 % clk $end $var wire 1 & idle $end $var wire 1 ! Channel 0 $end
$var wire 8 # bus [7:0] $end $var integer 4 b n $end $var real 64 r volts $end
$scope module inner $end $var wire 1 ' idle $end $upscope $end
$upscope $end $enddefinitions $end
#2 $dumpvars 0% 0& 1! bx # b1 b r0.5 r 1' $end
#4 1% 0! b1x0000 # $comment 1! $end
#8 0% 1! b11110001 # b1110 b r-1e1 r
#12
"""
SIGNALTAP = """Groups:
a|q[3..0] =, a|q[3], a|q[2], a|q[1], a|q[0],  hex
s[1..0] =, s[1], s[0],  signed dec

Data:
time unit: ns, rst, a|q[3..0], a|q[3], a|q[2], a|q[1], a|q[0], s[1..0], s[1], s[0], \n""" + "".join(
    f"{row}, \n"
    for row in (
        "0, X, X, X, X, X, X, X, X, X",
        "20, 1, A, 1, 0, 1, 0, -2, 1, 0",
        "40, 1, 3, 0, 0, 1, 1, 1, 0, 1",
    )
)
LITESCOPE = "valid,adc,scope_clk,\n1,4,1,\n" + "".join(
    f"1, {code:04b}, {clock}, \n" for code in (10, 3, 1) for clock in (1, 0)
)


def lvm(x_columns, *segments, mark="."):
    text = f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t{mark}\nX_Columns\t{x_columns}\n"
    text += "***End_of_Header***\t\n"
    names = "X_Value\ta\tX_Value\tb\tComment" if x_columns == "Multi" else "X_Value\ta\tb\tComment"
    for rows in segments:
        text += (
            f"\t\nChannels\t2\t\nDelta_X\t0{mark}001\t0{mark}001\t\n***End_of_Header***\t\n{names}\n{rows}"
        )
    return text
