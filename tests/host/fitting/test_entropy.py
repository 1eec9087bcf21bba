from collections import Counter

from hypothesis import example, given
from hypothesis import strategies as st
from model.parse import Reader, Stream
from tvwscast.fitting.packing.entropy import entropy_code, fit_table


@given(st.lists(st.integers(0, 20) | st.integers(0, 2**24), min_size=1), st.integers(1, 30))
@example([600], 20)
def test_any_numbers_come_back(values, repeats):
    values = values * repeats
    table = fit_table(Counter(values))
    coded = entropy_code([(0, value) for value in values], {0: table})
    stream = Stream(coded, [Reader(bytes(table)).table()])
    assert [stream.number(0) for _ in values] == values
