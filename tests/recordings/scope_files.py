"""Oscilloscopes' own files, laid out field by field from descriptions of the formats."""

import struct
import zipfile

import numpy as np


def video(rate=25e6, lines=40, noise=0.001, seed=1):
    """Volts of PAL lines: 300 mV of sync, a burst, and a ramp to 600 mV that carries chroma."""
    time = np.arange(round(lines * 64e-6 * rate)) / rate + 20e-6
    us = time % 64e-6 * 1e6
    luma = np.interp(us, [0, 0.2, 4.7, 4.9, 11, 62, 62.3], [0, -0.3, -0.3, 0, 0, 0.6, 0])
    chroma = 0.15 * (((us > 5.7) & (us < 7.95)) | ((us > 20) & (us < 50)))
    volts = luma + chroma * np.sin(2 * np.pi * 4433618.75 * time)
    return volts + np.random.default_rng(seed).normal(0, noise, len(time))


def isf(codes, step, offset=0, zero=0, *, short=False, source="Ch1", form="Y", interval=4e-8):
    """Volts are (code − YOFF) × YMULT + YZERO."""
    kind = {"i": "RI", "u": "RP", "f": "FP"}[codes.dtype.kind]
    order = "LSB" if codes.dtype.str[0] == "<" else "MSB"
    head = (
        f":WFMP[RE]:NR_P[T] {len(codes)};:WFMP[RE]:BYT_N[R] {codes.itemsize};"
        f"BIT_N[R] {8 * codes.itemsize};ENC[DG] BIN[ARY];BN_F[MT] {kind};BYT_O[R] {order};"
        f'WFI[D] "{source}, DC coupling, 200.0mV/div, 4.000ms/div, Sample mode";'
        f'NR_P[T] {len(codes)};PT_F[MT] {form};XUN[IT] "s";XIN[CR] {interval:.4E};XZE[RO] -2.0E-3;'
        f'PT_O[FF] 0;YUN[IT] "V";YMU[LT] {step:.8E};YOF[F] {offset:.6E};YZE[RO] {zero:.4E};'
        f"VSCALE 200.0E-3;:CURV[E] #{len(str(codes.nbytes))}{codes.nbytes}"
    )
    words = [part.partition("]") for part in head.split("[")]
    head = words[0][0] + "".join(("" if short else tail) + rest for tail, _, rest in words[1:])
    return head.encode() + codes.tobytes()


def keysight(waveforms, cookie=b"AG10", header_size=140, interval=4e-8):
    """Each waveform is its label, its segment index and its buffers, as (type, samples)."""
    length = "Q" if cookie.endswith(b"03") else "I"
    body = b""
    for label, segment, buffers in waveforms:
        points = len(buffers[0][1])
        header = struct.pack("<5if", header_size, 1, len(buffers), points, 1, points * interval)
        header += struct.pack("<3d2i", -1e-3, interval, -1e-3, 2, 1)
        header += struct.pack("16s16s24s16s", b"21 DEC 2026", b"10:00:00", b"DSO:1", label.encode())
        header += struct.pack("<dI", 0.1 * segment, segment)
        body += header.ljust(header_size, b"\0")[:header_size]
        for kind, samples in buffers:
            data = samples.astype("u1" if kind == 6 else "<f4")
            layout = struct.Struct(f"<ihh{length}")
            body += layout.pack(layout.size, kind, data.itemsize, data.nbytes) + data.tobytes()
    layout = struct.Struct(f"<4s{length}I")
    return layout.pack(cookie, layout.size + len(body), len(waveforms)) + body


def lecroy(codes, gain, offset=0, order="<", *, segments=1, text=b"", prefix=True, record=0):
    """Volts are VERTICAL_GAIN × code − VERTICAL_OFFSET."""
    times = bytes(16 * segments if segments > 1 else 0)
    count, data = len(codes), codes.astype(codes.dtype.newbyteorder(order)).tobytes()
    fields = [
        ("16s16sHH", b"WAVEDESC", b"LECROY_2_3", codes.itemsize - 1, order == "<"),
        ("10i", 346, len(text), 0, len(times), 0, 0, len(data), 0, 0, 0),
        ("16si16s2h", b"LECROYWR104Xi", 1234, b"", 0, 0),
        ("9i2h", count, count, 0, count - 1, 0, 1, 0, segments, 1, 0, 0),
        ("4f2hf2d", gain, offset, 127, -128, 8, segments, 4e-8, -1e-3, -1e-3),
        ("48s48sf", b"V", b"S", 1e-12),
        ("d4B2hf", 1.5, 0, 10, 21, 12, 2026, 0, 0),
        ("6Hf2H2fH", record, 0, 0, 1, 27, 2, 1, 16, 0, 1, offset, 1),
    ]
    block = b"".join(struct.pack(order + layout, *values) for layout, *values in fields)
    assert len(block) == 346
    block += text + times + data
    return (b"#9%09d" % len(block) if prefix else b"") + block


def sigrok(path, channels, rate="25 MHz", chunk=5000, logic=0):
    """Analogue channels are numbered on from the logic ones, and their chunks from 1."""
    lines = ["[global]", "sigrok version=0.5.2", "", "[device 1]"]
    if logic:
        lines += ["capturefile=logic-1", f"total probes={logic}", "probe1=D0", "unitsize=1"]
    lines += [f"samplerate={rate}", f"total analog={len(channels)}"]
    lines += [f"analog{n}={name}" for n, name in enumerate(channels, logic + 1)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "\n".join(lines) + "\n")
        if logic:
            archive.writestr("logic-1-1", bytes(1000))
        for n, volts in enumerate(channels.values(), logic + 1):
            for index, first in enumerate(range(0, len(volts), chunk), 1):
                data = volts[first : first + chunk].astype("<f4").tobytes()
                archive.writestr(f"analog-1-{n}-{index}", data)
    return path
