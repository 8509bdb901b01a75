"""Answers and blocks are framed alike however the wire cuts them up."""

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.instruments import number_in
from drivers.scpi_link import ScpiLink
from drivers.wires import Wire
from tests.drivers.bench.instrument import block


class Trickle(Wire):
    def __init__(self, data, size):
        self._pieces = (data[first : first + size] for first in range(0, len(data), size))

    def write(self, message):
        pass

    def read(self, timeout):
        return next(self._pieces)

    def close(self):
        pass


@given(
    data=st.lists(st.sampled_from(b"#9\r\n\0\xff 1")).map(bytes),
    before=st.sampled_from([b"", b"DAT2,", b"C1:WF DAT2,"]),
    after=st.sampled_from([b"", b"\n", b"\n\n", b"\r\n"]),
    digits=st.integers(1, 9),
    size=st.integers(1, 40),
)
def test_a_block_between_two_answers(data, before, after, digits, size):
    link = ScpiLink("nowhere", None, 1)
    link._connect = lambda: Trickle(b"1\r\n" + before + block(data, digits) + after + b"TD\n", size)
    with link.session():
        answers = link.ask("A?"), link.ask_block("B?", len(data)), link.ask("C?")
    assert answers == ("1", data, "TD")


@given(
    st.floats(-1e9, 1e9),
    st.sampled_from([("", 1), ("V", 1), ("mV", 1e-3), ("k", 1e3), ("Mpts", 1e6), ("GSa/s", 1e9)]),
)
def test_numbers_with_units(value, unit):
    assert number_in(f"{value:+.9E}{unit[0]}") == approx(value * unit[1])
