"""Which vehicle is ahead, and which assumptions are seen to be broken. Together they decide which envelope applies.

target     whether the gap sensor shows nothing, the partner or a stranger, or has lost its vehicle
accounts   the gap by its sensor and by the speeds, while the two disagree
doubts     the assumptions that readings have contradicted
envelopes  what the vehicle ahead has been granted, and all that it may do
"""
