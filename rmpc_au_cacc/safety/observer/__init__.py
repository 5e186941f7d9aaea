"""Step 1 of the proof: intervals that hold the true state, from readings that are late, noisy and at times wild.

    readings    what a message says, and what several say together if some may be outliers (A3)
    inbox       the age of each reading, and which ones a step may use (A3, A5)
    state       the intervals
    prediction  the intervals from one step to the next (A1, A2, A4)
    sensors     what one reading of each input implies about the present
    slip        what a wheel speed says of the true one
    scales      how the radar pins down the scale errors of the two speeds
    correction  the intervals narrowed by the readings, and which assumptions those contradict

`odometry` and `trend`, with `kalman`, are likely values and no bounds. They serve the monitor and the fallback.
"""
