"""What binds the vehicle ahead: the pair's grants, and the promises of a platoon (steps 6 to 9 of the proof).

limiter     the pair's front vehicle, which keeps to its grants
promise     what a member promises of its own motion (steps 6 and 7)
agreement   the two state machines by which a limit changes (step 8)
freshness   which beacons may be taken
ledger      what must survive a restart
follower    a member's side towards the front
leader      its side towards the rear, with `pedal` for when a person drives
both_sides  a member's two agreements, and storing before telling
rounding    the safe side of each number in a beacon
"""
