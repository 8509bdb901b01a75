import json

import pytest
from pytest import approx

from analyzer.digital import write_signal
from analyzer.digital.check import FormatOptions, check_file
from tests.digital.tools import figures, kinds, needs_ffmpeg, through

pytestmark = needs_ffmpeg


@pytest.fixture
def check(tmp_path):
    def run(signal, graph, suffix=".y4m", codec="", options=None, **settings):
        write_signal(f"bt801-{signal}", tmp_path / "a.y4m", **settings)
        back = through(tmp_path / "a.y4m", graph, suffix, codec)
        return check_file(f"bt801-{signal}", back, options)

    return run


def luma(expression):
    return f"lutyuv=y='{expression}':u=val:v=val"


TAKEN_FOR_709 = (
    "scale=in_color_matrix=bt709,format=rgb24,scale=out_color_matrix=bt601,format=yuv422p"
)

FAULTS = [
    ("bars-75", luma("val+1"), "level", {"component": "Y", "gain": 1, "offset": 1}),
    ("4", luma("16.5+(val-16)*0.9"), "level", {"gain": 0.9}),
    ("3", luma("16.5+(val-16)*0.8"), "level", {"gain": 0.8}),
    ("6", "lutyuv=y=val:u=128.5+(val-128)*0.8:v=val", "level", {"component": "CB", "gain": 0.8}),
    ("4", luma("clip(val,16,235)"), "clipping", {"low": 16, "high": 235}),
    ("bars-100", luma("min(val,200)"), "clipping", {"high": 200}),
    ("4", luma("val+eq(val,100)"), "missing_codes", {"Y": 1}),
    ("bars-75", "scale=in_range=tv:out_range=pc", "range", {"black": 0}),
    ("1", "scale=in_range=tv:out_range=pc", "range", {"black": 0}),
    ("4", "scale=in_range=pc:out_range=tv", "range", {"black": 30}),
    ("bars-100", "colormatrix=bt601:bt709", "matrix", {"read_as": 601}),
    ("bars-100", TAKEN_FOR_709, "matrix", {"read_as": 709}),
    ("7", TAKEN_FOR_709, "matrix", {"read_as": 709}),
    (
        "bars-75",
        "lutyuv=16.5+(val-16)*0.88:128.5+(val-128)*0.88:128.5+(val-128)*0.88",
        "level",
        {"gain": 0.88},
    ),
    ("bars-75", "swapuv", "chroma_swapped", {}),
    ("9", "swapuv", "chroma_swapped", {}),
    ("bars-75", "hue=h=8", "hue", {"degrees": 8}),
    ("bars-75", "chromashift=cbh=1:crh=1", "chroma_shifted", {"CB": 2, "CR": 2}),
    ("12", "chromashift=crh=-3", "chroma_shifted", {"CR": -6}),
    ("3", "crop=708:576:4:0", "cropped", {"start": 4, "end": 8}),
    ("10", "crop=704:576,pad=720:576:8:0", "cropped", {"start": 8, "end": 8}),
    ("13", "crop=700:576:0:0,pad=720:576", "cropped", {"start": 0, "end": 20}),
    ("1", "crop=720:540,pad=720:576:0:18", "cropped", {"axis": "vertical", "start": 18}),
    ("3", "crop=718:576:0:0,pad=720:576:2:0", "shifted", {"shift": 2}),
    ("bars-75", "crop=680:576:40:0,pad=720:576", "shifted", {"shift": -40}),
    ("4", "scale=544:576:flags=lanczos", "scaled", {"scale": 544 / 720}),
    ("bars-75", "scale=720:480", "size", {"height": 480}),
    ("bars-75", "gblur=1.5", "resolution", {}),
    ("bars-75", "drawbox=300:200:80:60:white:fill", "distortion", {}),
    ("bars-75", "hflip", "unrecognised", {}),
]


@pytest.mark.parametrize(("signal", "graph", "kind", "expected"), FAULTS)
def test_each_fault_is_named_alone(check, signal, graph, kind, expected):
    result = check(signal, graph)
    assert kinds(result) == {kind}
    for name, value in expected.items():
        assert figures(result, kind)[name] == (
            value if isinstance(value, str) else approx(value, rel=0.02)
        )


def test_faults_together_through_a_coder(check):
    graph = "colormatrix=bt601:bt709,swapuv,crop=714:576:0:0,pad=720:576:6:0"
    result = check("bars-75", graph, ".mpg", "-c:v mpeg2video -q:v 4", frames=3)
    assert kinds(result) == {"matrix", "chroma_swapped", "shifted"}


def test_overscan_is_a_crop_and_a_zoom(check):
    result = check("bars-75", "crop=704:576,scale=720:576")
    assert kinds(result) == {"scaled", "cropped"}
    assert figures(result, "scaled")["scale"] == approx(720 / 704, abs=0.001)


def test_hd_taken_for_601(check):
    assert kinds(check("bars-75", "colormatrix=bt709:bt601", raster=1080)) == {"matrix"}


@pytest.mark.parametrize(
    ("signal", "bits", "graph", "effective"),
    [
        ("4", 10, "format=yuv422p,format=yuv422p10le", 8),
        ("4", 10, luma("bitand(val,1020)+floor(val/256)"), 8),
        ("4", 16, "format=yuv422p10le,format=yuv422p16le", 10),
        ("4", 8, luma("bitand(val,252)"), 6),
        ("bars-75", 10, "format=yuv422p,format=yuv422p10le", 8),
    ],
)
def test_effective_bits(check, signal, bits, graph, effective):
    result = check(signal, graph, bits=bits)
    assert {"bit_depth"} <= kinds(result) <= {"bit_depth", "missing_codes"}
    assert result.effective_bits == effective


def test_a_stuck_bit_shows_in_the_missing_codes(check):
    result = check("4", luma("bitor(val,4)"))
    assert kinds(result) == {"missing_codes"}
    assert result.missing_codes == {"Y": [code for code in range(5, 254) if not code & 4]}


@pytest.mark.parametrize(
    ("signal", "suffix", "codec"),
    [
        ("bars-75", ".y4m", "-pix_fmt yuv411p"),
        ("bars-75", ".avi", "-c:v mjpeg -q:v 3 -pix_fmt yuvj420p"),
        ("bars-100", ".dv", "-pix_fmt yuv411p"),
        ("bars-75", ".mkv", "-c:v ffv1 -pix_fmt bgr0"),
        ("3", ".mpg", "-c:v mpeg2video -q:v 3"),
        ("4", ".avi", "-c:v mpeg4 -q:v 3"),
        ("9", ".mpg", "-c:v mpeg2video -q:v 3"),
    ],
)
def test_a_sound_lossy_path_has_no_fault(check, signal, suffix, codec):
    result = check(signal, "null", suffix, codec, frames=2)
    assert (result.verdict, result.findings) == ("ok", [])


def test_signal_2_shows_frames_gained(tmp_path):
    write_signal("bt801-2", tmp_path / "a.yuv", frames=127)
    options = FormatOptions(576, 8, "422")
    assert check_file("bt801-2", tmp_path / "a.yuv", options).exact
    data = (tmp_path / "a.yuv").read_bytes()
    (tmp_path / "a.yuv").write_bytes(data[: 2 * 829_440] + data)
    assert figures(check_file("bt801-2", tmp_path / "a.yuv", options), "repeated")["count"] == 2


def test_colour_error_of_the_bars(check):
    bars = {bar.name: bar for bar in check("bars-100", luma("if(eq(val,235),213,val)")).bars}
    assert bars["White"].delta_e == approx(116 * (1 - (197 / 219) ** 0.8), abs=0.01)
    assert bars["White"].received_xy == approx((0.3127, 0.3290), abs=1e-4)
    assert bars["Red"].sent_xy == approx((0.64, 0.33), abs=1e-3)
    assert bars["Green"].sent_xy == approx((0.29, 0.60), abs=1e-3)
    assert (bars["Blue"].delta_e, bars["Black"].received_xy) == (0, None)


def test_the_command(tmp_path, vk2):
    write_signal("bt801-bars-75", sent := tmp_path / "[b]a.y4m")
    done = vk2("check", "bt801-bars-75", sent)
    assert (done.code, "Exact" in done.out, "[b]a.y4m" in done.out) == (0, True, True)
    done = vk2("check", "bt801-bars-75", through(sent, "swapuv"), "--json")
    report = json.loads(done.out)
    assert (done.code, report["verdict"], report["psnr_db"]["y"]) == (1, "fault", None)
    assert [finding["kind"] for finding in report["findings"]] == ["chroma_swapped"]
    (junk := tmp_path / "junk.avi").write_bytes(b"junk" * 99)
    for arguments in (["bars", sent], ["bt801-1", junk], ["bt801-1", tmp_path], ["bt801-1", "sim"]):
        done = vk2("check", *arguments)
        assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
