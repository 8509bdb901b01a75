import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyzer.limits.sets import SHIPPED, Bounds, Limit, Limits, limits_folder, load_limits
from drivers.errors import BadInput
from tests.monitoring.samples import result

TEXT = """version = 1
origin = "Паспорт тракта"
[limits]
bar_amplitude = { tolerance = 1, reject = 2 }
snr = { tolerance = 50, reject = 44 }
k_factor = { reject = 3 }
sync_width = { tolerance = [4.5, 4.9] }
[standards.ntsc]
sync_width = { tolerance = [4.6, 4.8] }
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "own.toml").write_bytes(text.encode(encoding))
        return load_limits(tmp_path / "own.toml")

    return load


@pytest.mark.parametrize(
    ("name", "value", "status", "doubtful"),
    [
        ("bar_amplitude", 0.5, "ok", False),
        ("bar_amplitude", -0.95, "ok", True),
        ("bar_amplitude", 1.0, "ok", True),
        ("bar_amplitude", -1.05, "warning", True),
        ("bar_amplitude", 1.5, "warning", False),
        ("bar_amplitude", 1.95, "warning", True),
        ("bar_amplitude", 2.05, "reject", True),
        ("bar_amplitude", -2.2, "reject", False),
        ("snr", 80, "ok", False),
        ("snr", 47, "warning", False),
        ("snr", 30, "reject", False),
        ("k_factor", 0.01, "ok", False),
        ("k_factor", 4, "reject", False),
        ("sync_width", 9, "warning", False),
        ("hum", 3, "unchecked", False),
    ],
)
def test_verdicts(load, name, value, status, doubtful):
    judged = load(TEXT).judge(result(0.1, **{name: value}))
    assert (judged[name].status, judged[name].doubtful) == (status, doubtful)
    assert judged["diff_gain"].status == "unavailable"


def test_a_standard_has_limits_of_its_own(load):
    limits = load(TEXT)
    statuses = [
        limits.judge(result(standard=s, sync_width=4.85))["sync_width"].status
        for s in ("pal", "ntsc")
    ]
    assert statuses == ["ok", "warning"]


def test_other_limits_leave_no_old_verdict(load):
    judged = load_limits("studio").judge(result(hum=30))
    assert (judged["hum"].status, load(TEXT).judge(judged)["hum"].status) == ("reject", "unchecked")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_files_as_people_save_them(load, encoding):
    typed = TEXT.replace("\n", "\r\n").replace("snr", "SNR").replace("reject = 2", 'Reject = "2,0"')
    assert load(typed.replace("ntsc", "NTSC"), encoding) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bar_amplitude", "bar_amplitde", "use bar_amplitude"),
        ("tolerance = 1,", "tolerence = 1,", "line 4.*use tolerance"),
        ("ntsc", "nstc", "no standard 'nstc'"),
        ("reject = 44", "reject = 55", "line 5.*within the reject"),
        ("[4.5, 4.9]", "[4.9, 4.5]", "line 7.*lower limit"),
        ("[4.5, 4.9]", "0.2", r"give \[low, high\]"),
        ("reject = 3", "reject = -3", "negative"),
        ("reject = 3", "reject = nan", "one number"),
        ("reject = 3", "reject = true", "one number"),
        ("{ reject = 3 }", "3", "tolerance = 1"),
        ("version = 1", "version = 2", "update vk2"),
        (TEXT, "", "sets no limit"),
    ],
)
def test_faults_are_named(load, old, new, message):
    with pytest.raises(BadInput, match=message):
        load(TEXT.replace(old, new))


@given(st.lists(st.floats(-1e9, 1e9), min_size=4, max_size=4), st.booleans())
def test_saved_limits_come_back(tmp_path, ends, one_sided):
    a, b, c, d = sorted(ends)
    limit = Limit(Bounds(b, c), Bounds(a, math.inf if one_sided else d))
    limits = Limits("x", 'a "b"\nc', {"snr": limit}, {"pal": {"jitter": limit}})
    limits.save(tmp_path / "x.toml")
    assert load_limits(tmp_path / "x.toml") == limits


def test_own_sets_go_by_name(load):
    limits_folder().mkdir(parents=True)
    load(TEXT).save(limits_folder() / "Тракт.toml")
    assert load_limits("тракт").limits == load(TEXT).limits
    with pytest.raises(BadInput, match="studio, contribution, consumer, Тракт"):
        load_limits("stduio")


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_sets_claim_no_authority(name):
    assert load_limits(name).origin.startswith("No official norm.")


@pytest.mark.parametrize("mode", ["pal", "secam", "ntsc"])
def test_hacktv_passes_studio(vk2, hacktv, mode):
    run = vk2(
        "measure", hacktv(mode), "--mv-per-code", 1000 / 32767, "--limits", "studio", "--json"
    )
    statuses = [reading["status"] for reading in json.loads(run.out)["readings"].values()]
    assert run.code == 0
    assert statuses.count("ok") >= 12
    assert not {"warning", "reject"} & {*statuses}


def test_a_reject_sets_the_exit_code(vk2, hacktv):
    loud = ("measure", hacktv(), "--mv-per-code", 1030 / 32767, "--frames", 2)
    run = vk2(*loud, "--limits", "studio")
    rows = {line[:20].strip(): line for line in run.out.splitlines()}
    assert run.code == 1
    assert rows["Bar amplitude"].split()[-2:] == ["Reject", "±2"]
    assert rows["Sync amplitude"].split()[-2:] == ["Warning", "±2.3"]
    assert vk2(*loud).code == 0
