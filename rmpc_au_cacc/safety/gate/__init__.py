"""Steps 2 to 5 of the proof in docs/safety.md: from bounds on the state to a command that keeps the gap.

This folder imports nothing else of the guarantee. Read it in this order:

    assumptions  the numbers in A1 to A5
    timing       when a step runs, and when its command acts (A2)
    envelope     the predecessor's maximum braking, over time (A4)
    motion       the exact motion of both vehicles (A1, A4)
    worst_case   the one trajectory that decides whether a command and a grant are safe (steps 2 and 3)
    gate         the rule that every command passes, and the one place that says `guaranteed` (steps 4 and 5)
    fallback     the maximum command while no plan covers the predecessor
    crawl        how the ego keeps from rolling back on a hill (A1)

`intervals` and `roots` are arithmetic. For `car`, skip `crawl`, `Onset`, and the drivetrain's, road's and tube's terms.
"""
