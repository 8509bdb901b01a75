"""Files in each format, laid out from the formats' own descriptions."""

import json
import re
import sqlite3
from contextlib import closing

import av
import numpy as np

PAL = {"system": "PAL", "fieldWidth": 1135, "fieldHeight": 313, "sampleRate": 17734475}
PAL |= {"black16bIre": 16384, "white16bIre": 54016}
NTSC = {"system": "NTSC", "fieldWidth": 910, "fieldHeight": 263}
NTSC |= {"black16bIre": 18048, "white16bIre": 51200}


def database(path, **tables):
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection, connection:
        for name, rows in tables.items():
            keys = list(dict.fromkeys(key for row in rows for key in row))
            connection.execute(f"CREATE TABLE {name} ({','.join(keys)})")
            connection.executemany(
                f"INSERT INTO {name} VALUES ({','.join('?' * len(keys))})",
                [[row.get(key) for key in keys] for row in rows],
            )


def tbc(path, video=PAL, fields=({}, {}, {}, {}), sqlite=False):
    """Returns the stored fields, one to a row."""
    size = video["fieldWidth"] * video["fieldHeight"]
    stored = np.random.default_rng(1).integers(0, 65536, (len(fields), size), np.uint16)
    stored.tofile(path)
    video = {"numberOfSequentialFields": len(fields)} | video
    fields = [{"seqNo": n + 1, "isFirstField": n % 2 == 0} | f for n, f in enumerate(fields)]
    if sqlite:

        def snake(row):
            return {re.sub("(16b|[A-Z]+)", r"_\1", k).lower(): v for k, v in row.items()}

        records = [snake({"fieldId": f.pop("seqNo") - 1, "captureId": 1} | f) for f in fields]
        capture = snake(video | {"captureId": 1})
        database(path.with_name(f"{path.name}.db"), capture=[capture], field_record=records[::-1])
    else:
        content = {"videoParameters": video, "fields": fields}
        path.with_name(f"{path.name}.json").write_text(json.dumps(content))
    return stored


def cvbs_meta(path, preset="PAL", encoding="CVBS_U10_4FSC", state="STANDARD_TBC_LOCKED", **more):
    row = {"preset": preset, "sample_encoding_preset": encoding, "signal_state_preset": state}
    database(path, cvbs_file=[row | {"decoder": "other"} | more])


def sigmf(path, data, datatype="ri16_le", captures=({"core:sample_start": 0},), **more):
    overall = {"core:datatype": datatype, "core:version": "1.2.0"}
    overall |= {key.replace("__", ":"): value for key, value in more.items()}
    path.write_text(json.dumps({"global": overall, "captures": captures, "annotations": []}))
    data.tofile(path.with_suffix(".sigmf-data"))


def ffmpeg_flac(path, samples, container, **tags):
    with av.open(str(path), "w", container) as output:
        output.metadata.update(tags)
        stream = output.add_stream("flac", 40000, layout="mono", format="s16")
        frame = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
        frame.sample_rate, frame.pts = 40000, 0
        output.mux([packet for packet in (*stream.encode(frame), *stream.encode()) if packet.size])


def state_flac_length(path, samples):
    data = bytearray(path.read_bytes())
    info = int.from_bytes(data[18:26], "big") >> 36 << 36 | samples
    data[18:26] = info.to_bytes(8, "big")
    path.write_bytes(data)
