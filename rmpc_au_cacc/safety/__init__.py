"""The guarantee, and nothing else. It uses only the standard library, and adds no public names.

Read it beside docs/safety.md, in this order:

assumptions  the numbers in A1 to A5
timing       when a step runs and its command acts (A2)
promise      what a member promises of its own motion, and how it keeps that (A6)
lease        what the vehicle ahead may do, and until when (A4, A5)
readings     what a message says, and what several say if some may be outliers (A3)
motion       the exact motion of each vehicle (A1, A4)
state        the intervals that hold the true state, and their worst corner
prediction   step 1 of the proof: the intervals from one step to the next
sensors      what one reading of each input implies (A3)
scales       how the radar pins down the speeds' scale errors (A3)
correction   step 1 again: the intervals narrowed by the readings, and what these contradict
worst_case   steps 2 to 5: the one trajectory that decides whether a command and a grant are safe

`intervals` and `roots` are arithmetic.
"""
