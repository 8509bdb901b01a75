"""What the base gives to every view."""

import threading

import pytest
from PySide6.QtCore import Qt

from analyzer.gui.settings import WindowSettings
from analyzer.gui.views.base import View
from analyzer.gui.widgets.basic import NumberBox
from tests.gui.driving import drawn, until


class Probe(View):
    def build(self):
        self.threads = []
        self.controls.choice("kind", "Kind", {"a": "A", "b": "B"})
        self.controls.number("size", "Size", NumberBox(1, 9), 3)
        for number in range(6):
            self.controls.toggle(f"switch{number}", f"Switch {number}")
        self.plot = self.add_plot("Time", "µs", "Level", "mV")

    def job(self):
        kind = self.controls["kind"]

        def compute(now):
            self.threads.append(threading.current_thread())
            if kind == "b":
                raise ZeroDivisionError
            return now.frame.standard.title, now.result.frames

        return compute

    def draw(self, result):
        pass

    def table(self):
        return {"=name": ["=1+1", "Привет"], "value": [-1.5, float("nan"), None]}


def test_a_sentence_stands_in_until_there_is_something_to_draw(make_view, open_file, hacktv, qtbot):
    view = make_view(Probe)
    assert drawn(qtbot, view) is None
    assert view.sentence.isVisible() and not view.canvas.isVisible()
    open_file(hacktv())
    until(qtbot, lambda: view.result and view.result[0] == "PAL")
    assert view.canvas.isVisible()
    assert threading.main_thread() not in view.threads
    view.controls["kind"] = "b"
    until(qtbot, lambda: "Internal error" in view.sentence.text())


def test_a_hidden_view_computes_nothing(make_view, open_file, hacktv):
    view = make_view(Probe)
    view.hide()
    open_file(hacktv())
    assert view.threads == []


def test_controls_that_do_not_fit_a_tile_are_behind_more(make_view, qtbot):
    view = make_view(Probe, (400, 280))
    controls, last = view.controls, view.controls.widgets["switch5"]
    assert view.width() == 400 and view.compact
    assert controls.widgets["kind"].isVisible() and not last.isVisible()
    qtbot.keyClick(controls.more, Qt.Key.Key_Space)
    until(qtbot, last.isVisible)
    assert view.childAt(last.mapTo(view, last.rect().center())) is last  # Nothing covers it.
    qtbot.mouseClick(last, Qt.MouseButton.LeftButton)
    assert controls["switch5"]
    qtbot.mouseClick(controls.more, Qt.MouseButton.LeftButton)
    until(qtbot, lambda: not last.isVisible())
    view.resize(1200, 600)
    until(qtbot, lambda: last.isVisible() and not controls.more.isVisible())


def test_controls_survive_a_restart(make_view, host):
    view = make_view(Probe)
    view.controls["size"], view.controls["switch1"] = 7, True
    host.settings.save()
    host.settings = WindowSettings()
    again = make_view(Probe).controls
    assert (again["size"], again["switch1"], again["switch2"]) == (7, True, False)


@pytest.mark.parametrize("nonsense", ["z", 1e9, float("nan"), None, [1], {}])
def test_stored_nonsense_gives_the_defaults(make_view, host, nonsense):
    host.settings["view.view"].update(kind=nonsense, size=nonsense, switch0=nonsense)
    controls = make_view(Probe).controls
    assert (controls["kind"], controls["size"], controls["switch0"]) == ("a", 3, False)


def test_csv_holds_no_formula_and_a_bad_path_is_told(make_view, host, qtbot, tmp_path):
    view = make_view(Probe)
    with qtbot.waitSignal(host.said, timeout=60_000):
        view.export_csv(tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()
    assert lines == ["'=name,value", "'=1+1,-1.5", "Привет,", ","]
    view.explain("")
    with qtbot.waitSignal(host.said, timeout=60_000) as said:
        view.export_csv(tmp_path / "absent" / "a.csv")
    assert "Cannot write" in said.args[0]
