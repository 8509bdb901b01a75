"""Whatever is done to a file, it gives finite samples or one sentence."""

import json
import shutil
import tarfile

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from analyzer.recordings import EXTENSIONS, open_recording
from analyzer.recordings.writer import SigmfWriter
from drivers.errors import BadInput
from drivers.interfaces import Block
from tests.recordings import makers, scope_files
from tests.recordings.reading import codes
from tests.recordings.test_oscilloscope import EXPORTS
from tests.recordings.test_sigmf import STREAM

FILES = (
    "a.f32 a.lds a.flac a.wav a.ldf a.tbc a.tbc.json b.tbc.db a.cvbs a.meta a.sigmf-meta "
    "a.sigmf-data a.sigmf rigol.csv tektronix.csv siglent.csv a.isf a.trc a.bin a.sr"
)
ODD = [None, True, -1, 0, 0.5, 10**400, 1e308, float("nan"), "", "\0", "x" * 300, [], [[]], {}]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("sound"), codes(5000, np.int16)
    makers.tbc(folder / "a.tbc", fields=[{"diskLoc": 1, "fieldPhaseID": 1, "pad": False}, {}])
    makers.tbc(folder / "b.tbc", makers.NTSC, [{}], sqlite=True)
    makers.cvbs_meta(folder / "a.meta")
    makers.ffmpeg_flac(folder / "a.ldf", samples, "ogg")
    for name in ("a.f32", "a.lds", "a.cvbs"):
        samples.tofile(folder / name)
    for name in ("a.flac", "a.wav"):
        soundfile.write(folder / name, samples, 40000)
    with SigmfWriter(folder / "a", STREAM) as writer:
        writer.write(Block(samples))
        writer.write(Block(samples, gap=True))
    with tarfile.open(folder / "a.sigmf", "w", format=tarfile.USTAR_FORMAT) as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(folder / name, name)
    for maker in ("rigol ds1000z", "tektronix tds", "siglent"):
        (folder / f"{maker.split()[0]}.csv").write_text("\n".join(EXPORTS[maker][:60]))
    (folder / "a.isf").write_bytes(scope_files.isf(samples, 1e-4) * 2)
    (folder / "a.trc").write_bytes(scope_files.lecroy(samples, 1e-4, segments=2))
    (folder / "a.bin").write_bytes(scope_files.keysight([("1", 1, [(1, samples[:20])])] * 3))
    scope_files.sigrok(folder / "a.sr", {"A0": samples[:40], "A1": samples[:40]}, chunk=20)
    return folder


def check(path):
    try:
        with open_recording(path) as recording:
            assert recording.stream.rate is None or 0 < recording.stream.rate < np.inf
            for block in iter(recording.read, None):
                assert len(block.samples) and np.isfinite(block.samples).all()
            if recording.seekable:
                recording.seek(1001)
                recording.read()
    except BadInput as error:
        assert str(error).endswith((".", "av")) and "\n" not in str(error)


@pytest.mark.parametrize("name", FILES.split())
def test_cut_and_overwritten(sound, tmp_path, name):
    shutil.copytree(sound, tmp_path, dirs_exist_ok=True)
    whole = (sound / name).read_bytes()
    places = st.integers(0, 400) | st.integers(0, len(whole))

    @settings(max_examples=60)
    @given(st.none() | places, st.lists(st.tuples(places, st.binary(max_size=4)), max_size=4))
    def damage(length, changes):
        data = bytearray(whole)
        for place, new in changes:
            data[place : place + len(new)] = new
        (tmp_path / name).write_bytes(data[:length])
        check(tmp_path / name)

    damage()


@given(st.binary(max_size=300) | st.text('0123456789.,;e-\n\t" x', max_size=300).map(str.encode))
def test_anything_under_any_name(tmp_path, data):
    for extension in EXTENSIONS:
        (tmp_path / f"a{extension}").write_bytes(data)
        check(tmp_path / f"a{extension}")


def spoiled(value):
    """Copies of a JSON value, each with one part replaced."""
    yield from ODD
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: other} for other in spoiled(item))
    elif isinstance(value, list) and value:
        yield from ([other, *value[1:]] for other in spoiled(value[0]))


@pytest.mark.parametrize("name", ["a.tbc.json", "a.sigmf-meta"])
def test_odd_values_in_metadata(sound, tmp_path, name):
    shutil.copytree(sound, tmp_path, dirs_exist_ok=True)
    for content in spoiled(json.loads((sound / name).read_text())):
        (tmp_path / name).write_text(json.dumps(content))
        check(tmp_path / name)
