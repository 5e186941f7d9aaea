"""The guarantee, and nothing else. It uses only the standard library, and adds no public names.

Read it beside docs/safety.md, in this order:

assumptions  the numbers in A1 to A5
timing       when a step runs and its command acts (A2)
lease        what the vehicle ahead may do, and until when (A4, A5)
intervals    interval arithmetic, and readings (A3)
motion       the exact motion of each vehicle (A1, A4)
observer     step 1 of the proof: intervals that hold the true state
worst_case   steps 2 to 5: the one trajectory that decides whether a command and a grant are safe
"""
