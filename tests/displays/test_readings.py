from analyzer.cli.tables import print_outline
from analyzer.displays.readings import amplitude_text, outline, verdict_reasons
from analyzer.limits import Bounds, Limit, Limits
from analyzer.measurements import Reading
from tests.monitoring.samples import result

STEPS = {f"luma_step_{n}": n / 10 for n in range(1, 6)}


def test_steps_fold_into_one_row_that_has_their_worst_verdict():
    limits = Limits("mine", limits=dict.fromkeys(STEPS, Limit(reject=Bounds(high=0.45))))
    judged = result(0.03, snr=50, **STEPS).judged(limits)
    found = outline(judged)
    assert list(found.topics) == ["linearity", "noise"]
    (row,) = found.topics["linearity"]
    assert (row.title, row.text) == ("Luma step 1–5", "0.10  0.20  0.30  0.40  0.50")
    assert (row.verdict, row.symbol) == ("Reject", "НЯ")
    assert verdict_reasons(judged) == "Rejected: Luma step 5."


def test_a_verdict_names_only_the_steps_that_failed():
    limits = Limits("mine", limits=dict.fromkeys(STEPS, Limit(reject=Bounds(0.15, 0.45))))
    assert verdict_reasons(result(**STEPS).judged(limits)) == "Rejected: Luma step 1, 5."


def test_a_folded_row_shows_the_limit_that_decided_it(capsys):
    limits = Limits("mine", limits={"luma_step_5": Limit(reject=Bounds(high=0.45))})
    print_outline(result(**STEPS).judged(limits), limits, ire=False, symbols=False)
    assert "Reject ≤ 0.45" in " ".join(capsys.readouterr().out.split())


def test_a_folded_row_keeps_the_notes_of_its_packets():
    found = result()
    for n in (1, 2):
        found.readings[f"multiburst_{n}"] = Reading(0, "%", note="No flag.", frequency_hz=n * 1e6)
    assert outline(found).topics["response"][0].note == "At 1, 2 MHz. No flag."


def test_what_is_missing_is_told_once_and_only_for_this_colour_system():
    (titles,) = outline(result(snr=50)).missing.values()
    assert {"Burst amplitude", "Diff. gain, step 1–5"} <= set(titles)
    assert not [title for title in titles if "SECAM" in title or title == "Signal to noise"]


def test_levels_in_ire_go_by_the_white_of_the_standard():
    assert amplitude_text(Reading(714.3, "mV"), "ntsc", ire=True) == "100.0 IRE"
    assert amplitude_text(Reading(350, "mV"), "pal", ire=True) == "50.0 IRE"


def test_the_command_leads_with_the_answer(vk2):
    arguments = ("measure", "sim:realtime=0,terminations=2", "--frames", 4, "--limits", "studio")
    brief, whole = vk2(*arguments).out, vk2(*arguments, "--all", "--symbols").out
    places = [brief.index(text) for text in ("PAL", "REJECT", "Double termination", "\nLevels")]
    assert places == sorted(places)
    assert "SECAM DR" not in brief and "ИБ" not in brief
    assert "SECAM DR" in whole and "ИБ" in whole and "Luma step 3" in whole
