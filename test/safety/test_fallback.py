"""The fallback's rule, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpc_au_cacc.safety.gate.fallback import even_braking


def travelled(speed, braking, times):
    times = np.minimum(times, speed / braking) if braking else times
    return (speed - braking * times / 2) * times


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.floats(0.5, 100), st.floats(1, 40), st.floats(0, 40), st.just(0.0) | st.floats(0.5, 10))
def test_even_braking_uses_up_just_the_room(room, speed, front_speed, front_braking):
    braking = even_braking(room, speed, front_speed, front_braking)
    if speed <= front_speed + 0.1 and not front_braking:
        assert braking <= 0.01
        return
    times = np.linspace(0, speed / braking, 200_001)
    used = travelled(speed, braking, times) - travelled(front_speed, front_braking, times)
    assert used.max() == pytest.approx(room, rel=1e-3)
