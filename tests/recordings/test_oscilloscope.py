import numpy as np
import pytest

from analyzer.recordings import open_recording
from drivers.errors import BadInput
from tests.recordings.reading import blocks_of, gaps, read, volts_of

STEP = 2e-8
TIMES = -1e-4 + STEP * np.arange(12_800)
PHASE = np.arange(12_800) % 3200
VOLTS = np.round(np.where(PHASE < 235, -0.3, (PHASE > 600) * PHASE * 2e-4), 4)
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIMES))


def rows(pattern, times=TIMES, volts=VOLTS):
    return [
        pattern.format(n=n, t=t, us=t * 1e6, v=v, mv=v * 1e3, noise=NOISE[n])
        for n, (t, v) in enumerate(zip(times, volts, strict=True))
    ]


def tektronix_tds():
    keys = ["Record Length,1.28e4,", "Sample Interval,2e-8,", "Trigger Point,5000,", ",,"]
    keys += ["Source,CH1,", "Vertical Units,V,", "Vertical Scale,0.2,", "Horizontal Units,s,"]
    keys += [",,"] * (len(TIMES) - len(keys))
    return [f"{key},{row}" for key, row in zip(keys, rows("{t:.9f},  {v:.5f},"), strict=True)]


EXPORTS = {
    "rigol ds1000z": ["X,CH1,Start,Increment,", "Sequence,Volt,-1e-04,2e-08", *rows("{n},{v:e},")],
    "rigol, two channels": [
        "X,CH1,CH2,Start,Increment,",
        "Sequence,Volt,Volt,-1e-04,2e-08",
        *rows("{n},{noise:e},{v:e},"),
    ],
    "rigol ds1000e": ["X,CH1,", "Second,Volt,", *rows("{t:.2e},{v:e},")],
    "rigol ds1000d": ["X,CH 1 (V),CH 2 (V)", *rows("{t:e},{v},{noise:.3f}")],
    "rigol, newer": ["Time(s),CH1(V)", *rows("{t:+e},{v:+e}")],
    "siglent": [
        "Record Length,Analog:12800",
        "Sample Rate,50000000.0",
        "Vertical Scale,CH1:0.2",
        "Second,Volt",
        *rows("{t:.5f},{v}"),
    ],
    "siglent, interval": ["Sample Interval,CH1:2e-08", "Second,Value", *rows("{t:.7f},{v}")],
    "tektronix tds": tektronix_tds(),
    "tektronix mso": [
        "Model,MSO54",
        "",
        "Vertical Units,V,,Vertical Units,V",
        "Sample Interval,2e-08,,Sample Interval,2e-08",
        "TIME,CH1,,TIME,CH2",
        *rows("{t:e},{noise:e},,{t:e},{v}"),
    ],
    "keysight": ["x-axis,1", "second,Volt", *rows("{t:+E},{v:+E}")],
    "picoscope": ["Time,Channel A", "(us),(mV)", "", *rows("{us:.8f},{mv:.5f}")],
    "russian": ["Время (мкс),Канал (мВ)", *rows("{us:.3f},{mv:.1f}")],
    "time last": ["Volt,Second", *rows("{v},{t:e}")],
    "no heading": rows("{t:e},{v}"),
}
SAVES = {
    "plain": lambda text: text.encode(),
    "european": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1251"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "capitals": lambda text: ("Bench 3\n\n" + text.upper()).encode("utf-8-sig"),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("maker", EXPORTS)
def test_exports(tmp_path, maker, save):
    (tmp_path / "a.CSV").write_bytes(SAVES[save]("\n".join(EXPORTS[maker]) + "\n"))
    stream, blocks = blocks_of(tmp_path / "a.CSV")
    (block,) = blocks
    assert stream.rate == pytest.approx(50e6, rel=2e-4 if maker == "rigol ds1000e" else 1e-9)
    assert np.allclose(block.samples * stream.mv_per_code, VOLTS * 1000, atol=1e-3)


def export(tmp_path, *lines):
    (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "a.csv"


def test_values_alone_have_no_rate(tmp_path):
    stream, found = read(export(tmp_path, *[row.replace(".", ",") for row in rows("{v:.4f}")]))
    assert stream.rate is None and np.allclose(found, VOLTS) and "taken as volts" in stream.notes[0]


def test_codes_are_not_taken_for_volts(tmp_path):
    assert read(export(tmp_path, *rows("{t:e},{mv:.0f}")))[0].mv_per_code is None


@pytest.mark.parametrize("stated", ["Sample Rate,1e9", "Sample Interval,2.01e-8"])
def test_exact_times_overrule_a_stated_rate(tmp_path, stated):
    path = export(tmp_path, stated, "Second,Volt", *rows("{t:e},{v}"))
    assert read(path)[0].rate == pytest.approx(50e6)


def test_choosing_a_channel(tmp_path):
    path = export(tmp_path, "Time (s),CH2 (V),CH4 (V)", *rows("{t:e},{noise},{v}"))
    assert "CH4" in read(path)[0].notes[0]
    for channel, expected in (("ch2", NOISE), (2, NOISE), (4, VOLTS), (1, NOISE)):
        assert np.allclose(read(path, channel=channel)[1], expected, atol=1e-6)
    with pytest.raises(BadInput, match="no channel CH3"):
        open_recording(path, channel="CH3")


def test_missing_rows_and_cells_are_gaps(tmp_path):
    lines = rows("{t:e},{v}")
    lines[9000] = f"{TIMES[9000]:e},"
    stream, blocks = blocks_of(export(tmp_path, "s,V", *lines[:3000], *lines[3100:]))
    assert gaps(blocks) == [3000, 8900] and stream.rate == pytest.approx(50e6)


def test_over_range_is_clipping(tmp_path):
    lines = [
        row.replace("inf", "∞")
        for row in rows("{t:e},{v}", volts=VOLTS + np.where(VOLTS > 0.5, np.inf, 0))
    ]
    stream, found = read(export(tmp_path, "s,V", *lines))
    assert stream.rails[1] == 0.5 and np.array_equal(found == 0.5, VOLTS >= 0.5)


def test_an_absurd_record_length_is_refused(tmp_path):
    with pytest.raises(BadInput, match="claims"):
        open_recording(export(tmp_path, "Record Length,1e15", "s,V", *rows("{t:e},{v}")))


@pytest.mark.parametrize(
    "header",
    [
        "CH1V,t0 =-1.000000e-04, tInc = 2.000000e-08,",
        "# Sample rate: 50 MHz\nVolts",
        "; Samplerate: 50 MHz\nV",
        "Sample Interval (ns),20\nVolts",
        "Sampling Period,20,ns\nVolts",
        "dt=0.02us\nVolts",
        "SampleRate,50MSa/s\nVolts",
    ],
)
def test_an_interval_wherever_it_is_stated(tmp_path, header):
    stream, volts = volts_of(export(tmp_path, header, *rows("{v:e},")))
    assert stream.rate == pytest.approx(50e6) and np.allclose(volts, VOLTS) and not stream.notes


def test_instek_counts_take_each_channel_s_own_scale(tmp_path):
    header = [
        "Memory Length,12800,Memory Length,12800,",
        "Source,CH1,Source,CH2,",
        "Vertical Units,V,Vertical Units,V,",
        "Vertical Scale,2.000e+00,Vertical Scale,2.000e-01,",
        "Sampling Period,2.000e-08,Sampling Period,2.000e-08,",
        "Waveform Data,,Waveform Data,,",
    ]
    counts = [f"{40 * (v > -0.1)},,{v / 0.008:.0f},," for v in VOLTS]
    stream, volts = volts_of(export(tmp_path, *header, *counts))
    assert "CH2" in stream.notes[0] and np.allclose(volts, VOLTS, atol=0.0041)
    assert volts_of(tmp_path / "a.csv", channel=1)[1].max() == pytest.approx(3.2)


@pytest.mark.parametrize(("stated", "scale"), [("YMULT,1e-3", 1), ("Vertical Scale,0.2", None)])
def test_counts_under_a_heading_of_volts(tmp_path, stated, scale):
    stream, _ = read(export(tmp_path, stated, "Second,Volt", *rows("{t:e},{mv:.0f}")))
    assert stream.mv_per_code == scale and ("counts" in " ".join(stream.notes)) == (not scale)


@pytest.mark.parametrize(("before", "after"), [(12, 80), (0, 9000), (9000, 0)])
def test_empty_rows_at_either_end(tmp_path, before, after):
    times = STEP * np.arange(before + len(VOLTS) + after)
    cells = [""] * before + [f"{v:+E}" for v in VOLTS] + [""] * after
    lines = [f"{t:+E},{cell}" for t, cell in zip(times, cells, strict=True)]
    _, (block,) = blocks_of(export(tmp_path, "x-axis,1", "second,Volt", *lines))
    assert np.allclose(block.samples, VOLTS) and not block.gap and not block.note


@pytest.mark.parametrize("step", [1e-6, 1e-4, 1])
def test_a_slow_timebase_is_refused(tmp_path, step):
    path = export(tmp_path, "s,V", *rows("{t:e},{v}", times=step * np.arange(len(VOLTS))))
    with pytest.raises(BadInput, match="faster timebase"):
        read(path)
    assert read(path, rate="50M")[0].rate == 50e6


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_damaged_row_far_down_is_named(tmp_path, end):
    lines = ["s,V", *rows("{t:e},{v:e}")]
    lines[11_999] = "1e-4,O.5"
    (tmp_path / "a.csv").write_bytes(end.join(lines).encode("utf-16"))
    with pytest.raises(BadInput, match="line 12000 "):
        read(tmp_path / "a.csv")
