import json

import numpy as np
import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.limits.sets import limits_folder, load_limits
from drivers.simulator.bench import Feed

NO_VALUE = 9.91e37


def test_readings_singly_and_all_at_once(bars):
    bar, sync = bars.numbers("MEAS? bar_amplitude,'SYNC_AMPLITUDE'")
    assert [bar, sync] == pytest.approx([-10, -10], abs=0.3)
    names = bars.ask("FETC:CAT?").replace('"', "").split(",")
    readings = json.loads(bars.ask("FETC:JSON?"))["readings"]
    for query, field in (("FETC?", "value"), ("FETC:UNC?", "uncertainty")):
        wanted = [NO_VALUE if readings[n][field] is None else readings[n][field] for n in names]
        assert bars.numbers(query) == pytest.approx(wanted, rel=1e-9)
    assert bars.ask("FETC:STAN?;NORM?;FRAM?;UNIT? diff_phase,sync_width") == 'PAL;ITU;4;"deg","us"'
    assert bars.numbers("FETC:FREQ? multiburst_3") == pytest.approx([2e6], rel=0.01)
    assert bars.numbers("READ? bar_amplitude") == [bar] and bars.error() == 0


def test_no_value_has_a_status_and_a_reason(bars):
    reply = bars.ask("MEAS? secam_dr_amplitude;:FETC:STAT? secam_dr_amplitude")
    assert reply == "9.91E37;UNAVAILABLE"
    assert "SECAM" in bars.ask("FETC:REAS? secam_dr_amplitude")


def test_limits_judge_the_last_measurement(bars):
    assert bars.ask("INIT;:CALC:LIM:VERD?") == "UNCHECKED"
    assert bars.ask("CALC:LIM Studio;LIM?;LIM:VERD?") == "STUDIO;REJECT"
    assert bars.ask("FETC:STAT? bar_amplitude;DOUB? bar_amplitude") == "REJECT;0"
    assert int(bars.ask("STAT:QUES:COND?")) & 2048
    assert bars.ask("CALC:LIM none;:FETC:STAT? bar_amplitude") == "UNCHECKED"


def test_a_change_of_setting_makes_readings_stale(bars):
    assert bars.ask("AVER:COUN 2;:INIT;*WAI;:FETC:FRAM?") == "2"
    assert bars.ask("NORM gost;:FETC? bar_amplitude;:CALC:LIM:VERD?") == "9.91E37;UNAVAILABLE"
    assert bars.error() == -230
    assert bars.ask("INIT;:FETC:NORM?;:STAN pal-n;STAN?;NORM?") == "GOST;PAL_N;GOST"


@pytest.mark.parametrize(("form", "dtype"), [("REAL", ">f4"), ("REAL,64;:FORM:BORD SWAP", "<f8")])
def test_a_line_as_text_and_as_a_block(bars, form, dtype):
    mv, seconds = np.array(bars.numbers("TRAC:LINE? 17")), np.array(bars.numbers("TRAC:X?"))
    assert mv[abs(seconds - 17e-6) < 2e-6].mean() == pytest.approx(630, abs=2)
    assert np.interp(0, seconds, mv) == pytest.approx(-135, abs=3)
    bars.write(f"FORM {form};:TRAC:LINE? 17")
    assert bars.stream.read(1) == b"#"
    data = bars.stream.read(int(bars.stream.read(int(bars.stream.read(1)))))
    assert np.frombuffer(data, dtype) == pytest.approx(mv, abs=1e-4)
    assert bars.stream.readline() == b"\n"


def test_a_file_has_no_output_and_no_faults(bars):
    lines = ("SOUR:SIGN ramp", "SIM:FAUL gain,1", "SIM:FAUL:CLE", "INP 1", "*RST")
    assert [bars.error(line) for line in lines] == [-241, -241, -241, -222, 0]


def test_names_come_from_the_tables_alone(bars, tmp_path):
    limits_folder().mkdir(parents=True)
    for path in (limits_folder() / "mine.toml", tmp_path / "own.toml"):
        load_limits("studio").save(path)
    for text in (f"'{path}'", "own.toml", "mine", "image", "arbitrary", "'pipe:true'"):
        for command in ("SOUR:SIGN", "CALC:LIM", "SOUR:STAN"):
            assert bars.error(f"{command} {text}") == -224


def test_a_file_without_video_gives_no_value(client, instrument, tmp_path):
    np.zeros(3_000_000, "i2").tofile(tmp_path / "flat.s16")
    instrument.controls.open(SourceSettings(str(tmp_path / "flat.s16"), 27e6)).result()
    assert set(client.numbers("MEAS?")) == {NO_VALUE}
    assert client.error() == client.error("TRAC:LINE? 17") == -200


def test_input_faults_and_reset_on_the_simulated_card(sim, instrument):
    assert "SIMULATED" in sim.ask("*IDN?")
    assert sim.numbers("SIM:FAUL gain,20;:MEAS? bar_amplitude") == pytest.approx([20], abs=0.3)
    assert sim.numbers("INP 2;:MEAS? bar_amplitude") == pytest.approx([0], abs=0.3)
    assert sim.ask("INP?;INP:COUN?;LOCK?;*TST?") == "2;4;1;0"
    assert sim.error("SIM:FAUL gain,101") == -222
    assert sim.error("SOUR:SIGN ntc7-composite") == -221
    assert sim.ask("SOUR:STAN ntsc;SIGN?;:INIT;:FETC:STAN?") == '"bars";NTSC'
    assert sim.error("TRAC:LINE? 600") == -221
    instrument.source.bench.patch(3, Feed.NOTHING)
    assert sim.ask("INP 3;:MEAS? snr;:STAT:QUES:COND?;:INP:LOCK?") == "9.91E37;512;0"
    assert sim.error() == -200
    assert sim.ask("*RST;INP?;AVER:COUN?;:SOUR:STAN?;:SIM:FAUL? gain") == "0;32;PAL;0.000000000E+00"


def test_spectrum_and_response_show_the_simulated_faults(sim):
    db = np.array(sim.numbers("SIM:FAUL tone1,30;FAUL tone1_mhz,2.5;:TRAC:SPEC? 22"))
    hz = np.array(sim.numbers("TRAC:X?"))
    assert db[abs(hz - 2.5e6) < 2e4].max() == pytest.approx(-30, abs=0.7)
    sim.write("SOUR:SIGN wideband;:SIM:FAUL:CLE;:SIM:FAUL echo,10;FAUL echo_delay,1")
    gain, hz = sim.numbers("TRAC:RESP?"), np.array(sim.numbers("TRAC:X?"))
    delay = sim.numbers("TRAC:RESP:DEL?")
    echo = 0.1 * np.exp(-2j * np.pi * hz * 1e-6)
    true_gain, true_delay = 20 * np.log10(abs(1 + echo)), 1000 * (echo / (1 + echo)).real
    assert gain == pytest.approx(true_gain - true_gain[0], abs=0.05)
    assert delay == pytest.approx(true_delay - true_delay[0], abs=6)
