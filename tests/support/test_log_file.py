from analyzer.cli import main
from analyzer.support.log_file import sentence
from drivers.errors import BadInput


def test_a_crash_is_one_sentence_that_names_the_log_with_its_traceback(home, monkeypatch, capsys):
    monkeypatch.setattr("analyzer.cli.measure.one_format", lambda *_: 1 / 0)
    assert main(["measure", "sim"]) == 70
    said = capsys.readouterr().err
    assert str(home / "vk2.log") in said and "Traceback" not in said
    log = (home / "vk2.log").read_text("utf-8")
    assert "Traceback" in log and "ZeroDivisionError" in log and "measure.py" in log


def test_a_mistake_of_the_user_is_not_logged(home):
    assert sentence(BadInput("Give {count} frames.", count=2)) == "Give 2 frames."
    assert not home.exists()


def test_a_log_that_cannot_be_written_is_not_named(home):
    home.write_text("a file where the folder should be")
    said = sentence(ValueError("oops"))
    assert "oops" in said and "vk2.log" not in said
