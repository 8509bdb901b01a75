"""Each oscilloscope against its fake, over a socket on loopback."""

import gc
import socket
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest
import usb.core
from pytest import approx

from drivers import progress
from drivers.errors import BadInput, DeviceFault
from drivers.registry import open_device
from tests.drivers.bench.usbtmc import VISA_NAME, UsbtmcBackend
from tests.drivers.fake_bench import SCOPES

every_model = pytest.mark.parametrize("model", SCOPES)
QUICK = "seconds=0.002"


def tone(low=-0.3, high=0.7, hz=4e6):
    return lambda seconds: low + (high - low) * np.sin(np.pi * hz * seconds) ** 2


@pytest.fixture
def bench():
    with ExitStack() as stack:

        def make(model="DS1104Z", **options):
            fake = stack.enter_context(closing(SCOPES[model](model, **options)))
            fake.inputs[1] = tone()
            fake.found = dict(fake.settings)
            return fake

        yield make


def whole_record(capture):
    blocks = [capture.read()]
    while (
        sum(len(b.samples) for b in blocks)
        < capture.stream.record_seconds * capture.stream.rate - 1
    ):
        blocks.append(capture.read())
    assert [block.gap for block in blocks] == [True] + [False] * (len(blocks) - 1)
    return np.concatenate([block.samples for block in blocks])


def swing(mv):
    """Peak to peak, of a sine wave in noise."""
    return 8**0.5 * mv.std()


def fitted(mv, rate, hz=4e6):
    """The mean, the tone's amplitude, and the rms of what is left."""
    phase = 2 * np.pi * hz / rate * np.arange(len(mv))
    carrier = np.exp(1j * phase)
    part = 2 * np.mean((mv - mv.mean()) * carrier.conj())
    return mv.mean(), abs(part), np.std(mv - (part * carrier).real)


@every_model
def test_pages_join_into_true_millivolts_and_the_settings_go_back(bench, model):
    fake = bench(model)
    fake.memory = 1_000_000
    fake.inputs = {2: tone()}
    with open_device(f"{fake.spec},channel=2,seconds=0.02") as device:
        mv, stream = whole_record(device.capture), device.capture.stream
    assert stream.rate == approx(fake.rate, rel=1e-6) and stream.rate >= 30e6
    assert len(mv) == fake.points >= 1_000_000 * 0.99
    # One sample lost or doubled at a join would turn the tone's phase, and leave much over.
    mean, amplitude, rest = fitted(mv, fake.rate * (1 + fake.clock_error))
    assert (mean, amplitude) == approx((200 * fake.gain, 500 * fake.gain), abs=1)
    assert rest < 1.1 * np.hypot(1000 * fake.noise_volts, 200 / fake.codes_per_division / 12**0.5)
    assert fake.settings == fake.found and fake.state == "running"


@pytest.mark.parametrize(
    ("model", "rate", "seconds"),
    [
        ("DHO924S", 50e6, 0.2),
        ("DS1104Z", 50e6, 0.24),
        ("MSO5074", 50e6, 0.2),
        ("SDS824X HD", 50e6, 0.2),
        ("SDS2104X Plus", 100e6, 0.2),
        ("SDS1104X-E", 50e6, 0.28),
        ("DSO-X 3034T", 5e9 / 126, 0.1),
        ("MDO3024", 50e6, 0.2),
    ],
)
def test_the_longest_record_that_is_fast_enough_is_chosen(bench, model, rate, seconds):
    fake = bench(model)
    fake.inputs = {}  # A generator starts to play only after the oscilloscope has been opened.
    with open_device(f"{fake.spec},timeout=1") as device:
        stream = device.capture.stream
    assert (stream.rate, stream.record_seconds) == approx((rate, seconds), rel=1e-5)


def test_vxi11_and_every_way_to_write_an_address_give_one_identity(bench):
    raw, vxi11 = bench("SDS824X HD"), bench("SDS824X HD", vxi11=True)
    port = raw.address.split("=")[1]
    for spec in (vxi11.spec, f"scope:127.0.0.1:{port}", f"scope:TCPIP0::127.0.0.1::{port}::SOCKET"):
        with open_device(f"{spec},{QUICK}") as device:
            assert device.capture.stream.serial == "Siglent-SDS824XHD-SDS08A0X800042-CH1"
            assert swing(whole_record(device.capture)) == approx(1012, abs=8)
    assert vxi11.settings == vxi11.found


def test_usb(bench, monkeypatch):
    fake = bench()
    backend, find = UsbtmcBackend(fake), usb.core.find
    monkeypatch.setattr(usb.core, "find", lambda **wanted: find(**wanted | {"backend": backend}))
    with open_device(f"scope:{VISA_NAME},{QUICK}") as device:
        assert swing(whole_record(device.capture)) == approx(1012, abs=8)
    assert fake.settings == fake.found
    with pytest.raises(DeviceFault, match=r"cannot be reached; .* WinUSB"):
        open_device(f"scope:{VISA_NAME.replace('42', '43')}")


def test_each_record_is_new_and_a_selection_drops_the_rest_of_one(bench):
    fake = bench()
    fake.inputs[3] = tone(0.5, 0.5)
    with open_device(f"{fake.spec},seconds=0.04") as device:
        capture = device.capture
        capture.read()
        fake.inputs[1] = tone(0.1, 0.1)
        capture.select_input(0)
        assert capture.read().samples.mean() == approx(101.2, abs=3)
        capture.select_input(2)
        assert capture.stream.serial.endswith("CH3")
        assert capture.read().samples.mean() == approx(506, abs=3)
    assert fake.settings == fake.found


@pytest.mark.parametrize(("low", "high", "widened"), [(-0.8, 0.3, False), (-0.6, 1.9, True)])
def test_the_range_follows_a_signal_that_would_clip(bench, low, high, widened):
    fake = bench()
    fake.inputs[1] = tone(low, high)
    with open_device(f"{fake.spec},{QUICK}") as device:
        mv, stream = device.capture.read().samples, device.capture.stream
    assert (mv.mean(), swing(mv)) == approx((506 * (low + high), 1012 * (high - low)), abs=5)
    assert stream.rails[0] < mv.min() and mv.max() < stream.rails[1]
    assert ("terminator" in "".join(stream.notes), "500mV" in stream.serial) == (widened, widened)


def test_the_range_narrows_again_once_the_signal_is_terminated(bench):
    fake = bench()
    fake.inputs[1] = tone(-0.6, 1.9)
    with open_device(f"{fake.spec},{QUICK}") as device:
        capture = device.capture
        capture.read()
        fake.inputs[1] = tone(-0.3, 0.95)
        capture.select_input(0)
        assert swing(capture.read().samples) == approx(1012 * 1.25, abs=5)
        assert not capture.stream.notes and capture.stream.serial.endswith("CH1")


@pytest.mark.parametrize(
    ("mishaps", "words", "vxi11"),
    [
        (["silence"], r"did not answer :WAV:DATA\? in 0.5 s", False),
        (["silence"], "did not answer", True),
        (["short"], "sent a short page, 60,000 of 120,000 points", False),
        (["empty", "empty"], "sent a short page, 0 of", False),
        (["cut"], "stopped after .* of a block's 120,000 bytes", False),
        (["cut"], "stopped after", True),
        (["hangup"], r"closed the connection at :WAV:DATA\?", False),
    ],
)
def test_a_mishap_is_named_and_capture_then_resumes(bench, mishaps, words, vxi11):
    fake = bench(vxi11=vxi11)
    with open_device(f"{fake.spec},{QUICK},timeout=0.5") as device:
        fake.mishaps[":WAV:DATA?"] = list(mishaps)
        with pytest.raises(DeviceFault, match=f"The oscilloscope at .* {words}"):
            device.capture.read()
        fake.mishaps[":WAV:DATA?"] = ["empty"]
        assert swing(device.capture.read().samples) == approx(1012, abs=8)
    assert fake.settings == fake.found


@every_model
def test_settings_go_back_after_a_bad_page_and_after_ctrl_c(bench, model):
    def interrupt(step, fraction):
        if fraction:
            raise KeyboardInterrupt

    fake = bench(model)
    fake.memory = 100_000
    fake.stop()
    spec = f"{fake.spec},{QUICK},timeout=0.5"
    with (
        pytest.raises(KeyboardInterrupt),
        progress.watching(interrupt),
        open_device(spec) as device,
    ):
        device.capture.read()
    assert fake.settings == fake.found and fake.state == "stopped"
    fake.mishaps = {query: ["empty"] * 2 for query in ("DATA?", "WF?", "CURV?")}
    with pytest.raises(DeviceFault, match="short page"), open_device(spec) as device:
        device.capture.read()
    assert fake.settings == fake.found


def test_closing_from_another_thread_ends_a_transfer(bench):
    fake = bench()
    device = open_device(f"{fake.spec},seconds=0.04")
    closer = threading.Thread(target=device.close)

    def close_midway(step, fraction):
        if fraction and not closer.ident:
            closer.start()
            closer.join(0.1)

    with pytest.raises(DeviceFault, match="was closed"), progress.watching(close_midway):
        device.capture.read()
    closer.join()
    assert fake.settings == fake.found and fake.heard.count(":WAV:DATA?") == 1


def test_a_setting_that_is_not_taken_stops_the_opening(bench):
    fake = bench()
    fake.mishaps["COUP DC"] = ["silence"]
    with pytest.raises(DeviceFault, match="kept :CHAN1:COUP at AC when told DC"):
        open_device(fake.spec)
    assert fake.settings == fake.found


def test_settings_that_cannot_go_back_are_reported(bench, caplog):
    fake = bench()
    with open_device(f"{fake.spec},{QUICK}"):
        fake.mishaps[":RUN"] = ["hangup"] * 2
    assert "settings were not put back" in caplog.text


def test_an_oscilloscope_that_never_triggers(bench):
    fake = bench()
    fake.on("TFORce", lambda _: None)
    with pytest.raises(DeviceFault, match="took no record; check that the signal"):
        open_device(f"{fake.spec},timeout=0.3")
    assert fake.settings == fake.found


# When it cannot connect, pyvisa-py leaves its socket to the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_refusals(bench):
    fake = bench()
    with pytest.raises(BadInput, match="channel=5; give a number from 1 to 4"):
        open_device(f"{fake.spec},channel=5")
    fake.model = "DS2072A"
    with pytest.raises(DeviceFault, match=r"is a Rigol DS2072A, which .* not know; it knows"):
        open_device(fake.spec)
    fake.identity = "hello"
    with pytest.raises(DeviceFault, match=r"strange answer to \*IDN\?"):
        open_device(fake.spec)
    assert set(fake.heard) == {"*IDN?"}
    for spec, words in (("scope", "needs an address"), ("scope:GPIB0::7::INSTR", "TCPIP or USB")):
        with pytest.raises(BadInput, match=words):
            open_device(spec)
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        port = unserved.getsockname()[1]
        for address in (f"127.0.0.1:{port}", f"TCPIP::127.0.0.1,{port}::INSTR"):
            with pytest.raises(DeviceFault, match="cannot be reached; check its address"):
                open_device(f"scope:{address},timeout=0.5")
    gc.collect()
