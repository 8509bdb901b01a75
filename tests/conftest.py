import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from analyzer.cli import main
from analyzer.support.language import set_language

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test sees the user's own profiles, history or settings, or another test's language."""
    monkeypatch.setenv("VK2_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("VK2_LANGUAGE", raising=False)
    yield tmp_path / "home"
    set_language("en")


@pytest.fixture
def vk2(capsys, home):
    """Run a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "vk2.log" not in err, (home / "vk2.log").read_text("utf-8")
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def captures():
    folder = Path(__file__).parents[2] / "shared" / "captures"
    if not folder.is_dir():
        pytest.skip("the third-party recordings in ../shared/captures are absent")
    return folder


@pytest.fixture(scope="session")
def hacktv(tmp_path_factory):
    """Path of a .s16 file of hacktv's colour bars, in which 32767 is 1 V."""
    if not shutil.which("hacktv"):
        pytest.skip("hacktv is not installed")
    folder = tmp_path_factory.mktemp("hacktv")

    def make(mode="pal", frames=8, rate=27_000_000, options=("--vits",)):
        path = folder / f"{mode}-{frames}-{rate}{''.join(options)}.s16"
        if not path.exists():
            period = 1001 / 30000 if mode in ("ntsc", "525pal", "525") else 1 / 25
            command = ["hacktv", "-m", mode, "-s", str(rate), *options, "-o", "file:-"]
            with subprocess.Popen(
                [*command, "test:colourbars"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as process:
                path.write_bytes(process.stdout.read(2 * round(frames * period * rate)))
                process.kill()
        return path

    return make
