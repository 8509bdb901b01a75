"""ffmpeg as the path under test and as the outside reference."""

import re
import shutil
import subprocess

import pytest

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def ffmpeg(*arguments):
    command = ["ffmpeg", "-nostdin", "-hide_banner", "-y", "-threads", "1", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done


def through(sent, graph="null", suffix=".y4m", options=""):
    back = sent.with_name(f"back{suffix}")
    ffmpeg("-i", sent, "-filter_complex", graph, *options.split(), "-strict", "-1", back)
    return back


def compared(back, sent, measure, conversion="format=yuv422p"):
    """The figures of ffmpeg's psnr or ssim filter. It brings `sent` to the other's format."""
    graph = f"sws_flags=bicubic+accurate_rnd;[0]{conversion},setpts=N/TB[a];[1]setpts=N/TB[b];"
    graph += f"[a][b]{measure}"
    log = ffmpeg("-i", back, "-i", sent, "-lavfi", graph, "-f", "null", "-").stderr.decode()
    line = log[log.rindex(measure.upper()) :].splitlines()[0]
    return {name.lower(): float(value) for name, value in re.findall(r"(\w+):([\d.]+|inf)", line)}


def kinds(result):
    return {finding.kind for finding in result.findings}


def figures(result, kind):
    return next(finding.figures for finding in result.findings if finding.kind == kind)
