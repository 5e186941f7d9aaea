"""Where a body has lately been, so that the one behind it can be moved in strides of its own."""

from collections import deque


class Trail:
    """Between two strides' ends, the position is the cubic that has their positions and speeds."""

    def __init__(self) -> None:
        self._knots: deque[tuple[float, float, float, float]] = deque(maxlen=200)

    def add(self, time: float, position: float, speed: float, accel: float) -> None:
        """The state at the end of a stride."""
        self._knots.appendleft((time, position, speed, accel))

    def at(self, time: float) -> tuple[float, float, float]:
        """The position, the speed and the acceleration."""
        t1, x1, v1, a1 = self._knots[0]
        for t0, x0, v0, a0 in self._knots:
            if t0 <= time:
                break
            t1, x1, v1, a1 = t0, x0, v0, a0
        if t1 <= t0:
            return x0 + v0 * (time - t0), v0, a0
        span, s = t1 - t0, (time - t0) / (t1 - t0)
        position = x0 + (x1 - x0) * s * s * (3 - 2 * s) + span * s * (1 - s) * (v0 * (1 - s) - v1 * s)
        return position, v0 + (v1 - v0) * s, a0 + (a1 - a0) * s
