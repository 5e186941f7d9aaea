"""The guarantee, and nothing else. It uses only the standard library, and adds no public names.

Read it beside docs/safety.md, in this order:

What is assumed and told
    assumptions  the numbers in A1 to A5
    timing       when a step runs and its command acts (A2)
    readings     what a message says, and what several say if some may be outliers (A3)
    inbox        the age of each reading, and which a step may use (A3, A5)
    lease        what the vehicle ahead may do, and until when (A4, A5)
    facts        all that a step is told

Step 1 of the proof: intervals hold the true state
    state        the intervals, and the one record of the vehicle ahead
    motion       the exact motion of each vehicle (A1, A4)
    prediction   the intervals from one step to the next
    sensors      what one reading of each input implies
    slip         what a wheel speed says of the true one
    scales       how the radar pins down the speeds' scale errors
    correction   the intervals narrowed by the readings, and what these contradict
    target       whether the sensor shows nothing, the partner or a stranger, or has lost its vehicle
    estimation   all of that for one step, and which envelope applies

Steps 2 to 5: the gap
    worst_case   the one trajectory that decides whether a command and a grant are safe
    gate         the commitment, and the one place that says `guaranteed`
    guard        a whole step, and a restart

Steps 6 to 9: platoons
    promise      what a member promises of its own motion
    agreement    the two state machines
    freshness    which beacons may be taken
    ledger       what is stored before it is told
    reliance     a member's side towards the front
    duty         and towards the rear

Steps 10 and 11: vehicles that track a reference
    tracking     the reference, the estimate of the real vehicle, and the feedback
    tube         all of that for one step, and when the vehicle may be outside its tube (A9 to A11)
    rear         where the rear of a partner's tube is

Outside the guarantee
    fallback     the greatest command, when no commitment covers the vehicle ahead
    trend        how that vehicle is measured to move
    crawl        how the ego keeps from rolling back on a hill (A1)
    doubts       what the readings have contradicted
    odometry     how the gap has changed by the speeds, which shows a frozen sensor
    accounts     two accounts of the vehicle ahead that disagree

`intervals`, `kalman` and `roots` are arithmetic.
"""
