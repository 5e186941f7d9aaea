"""Every tuned number of the vehicle's planners, with its unit and what it trades. The guarantee rests on none of them.

A number marked * is for a full-size vehicle, and is scaled by the profile's `size` or `pace`. The weights that a user
sets are the profile's `comfort` and `bound_weight`.
"""

# fmt: off
# The quadratic program.
STAGES = 12             # Stages of the nominal trajectory. More resolve it better, and solve more slowly.
SETTLING = 4.5          # Its length, in 1 / gap_gain. By then 1 % of an error in the gap is left.
STEADY = 10.0           # Weight of the steady trade of gap against bound, so that the ride hardly sways it.
INTRUSION = 30.0        # 1/m²*. Weight of a nominal gap below the minimum. Above the ride's, so that it brakes early.
REFUSAL = 200.0         # s⁴/m². Weight of refusing braking that the predecessor needs. Only safety outweighs it.
RIDGE = 1e-3            # Weight of each variable that has no square of its own. It makes the optimum unique.
ATTEMPTS = 3            # Solves in a step, if a solution misses the exact worst case. The gate mends what is left.
RESERVE = 0.005         # m*. Gap for the error of linearising the worst case. With less, solves are repeated.
IN_USE = 2 / 7          # Share of the standing bound beyond which a grant is in use, and is not taken back.
BRISK = 0.8             # Share of the full speed at which a bound is priced, at least. When slow, any would be cheap.

# The steady gap: room for the usual mishaps, so that they cost no braking.
WITH_V2V = 0.49         # Share of a radar dropout that counts if V2V stands in. Less is a shorter gap, and more jolts.
LATE_BEACON = 0.095     # s*. Room for two lost beacons. If the radio dies, it decides how hard a member brakes.
LONGER_SILENCE = 1.5    # The next silence may be this many times the longest of late.
UNSEEN_TRAVEL = 0.02    # s of travel, by which a tube's rear is usually lost between two members' steps.
LOST_BEACON = 0.04      # s* of travel, behind a tube that brakes as hard as the ego. One lost beacon then costs that.
OWN_DROPOUT = 0.4       # Share of a dropout of the ego's speed that counts in its place, if the ego is in no tube.
LEAST_SPEED = 3.0       # m/s*. At rest the gap is that of this speed, so that a whole platoon can move off at once.
UNHEARD_SPEED = 0.3     # Share of that which counts behind a vehicle that is not heard, and is not moved off with.

# Opening and closing gaps.
GENTLE = 0.5            # Share of comfort.acceleration with which a gap is opened. More would be felt behind.
GENTLER = 0.3           # The same in a silence, when those behind follow by radar, which amplifies.
URGENCY = 2.0           # Multiple of comfort.opening_speed behind a stranger, which wins the guarantee back sooner,
STAYS = 6.0             # s*. once it has been seen for so long. A ghost is gone by then, and its partner matched again.
LEAST_OPENING = 0.25    # Share of comfort.opening_speed that each link keeps, however much those ahead have used.
RECOVERY = 60.0         # s*. How long a partner's loss of speed counts as gaps that are being opened further ahead.
ACCEL_NOISE = 0.05      # m/s². A measured acceleration below this asks for no more gap, or the gap would jitter.

# Predicting the vehicle ahead, and telling the one behind.
FADING = 1.5            # s*. Time constant with which a measured acceleration fades. Longer overshoots, shorter lags.
FORESEEN = 0.3          # Share of that which the pair counts on. It comes late, so more would amplify waves.
SURGE = 1.5, 2.3        # m/s*. That rises to all, as the speed ahead changes by so much. Later lets the gap grow.
FIRM = 1.1, 1.5         # m/s²*. It also rises to all between these accelerations. Later brings harder braking.
SURGE_FADES = 8.0       # s*. Time constant with which such a change is forgotten, so that a slow wave is none.
RIPPLE = 0.5            # m/s². Accelerations up to this are ripples, which tracking would amplify.
UNTOLD = 0.35           # Share of a ripple that a tracking head leaves out of its plan. Feedback then damps that part.
LAW_HOLDS = 0.8         # s*. A law's command is told to last so long. Until then, those behind copy it whole.
WISH_JERK = 1.0         # m/s³. A wish is expected to go on changing as it has, by up to this,
WISH_PERIODS = 2        # for the periods that a plan takes to reach those behind.
SIGNAL_YIELDS = 1.0     # m/s²*. The dip for matching takes nothing from braking that is harder than this.
BEYOND_THE_POWER = 0.5  # m/s². Asked for beyond what the power surely gives, since there may be more.

# Stopping and moving off. Each pair is a hysteresis, so that noise does not make the vehicle inch.
STOPPED, MOVING = 0.15, 0.25  # m/s*. The vehicle ahead has stopped below the first, until it surely exceeds the second.
NEAR, FURTHEST = 1.0, 3.0     # m*. The ego stays within the first of its desired gap, until it is beyond the second.
ON_A_HILL = 2.5         # m*. Added to both where the ego might roll back, and so cannot inch.
STOPPING_SPEED = 0.4    # m/s*. Below this it may hold its brakes.
MOVING_OFF = 0.35       # m/s*. A stopped partner's plan is believed once it gains this in 2 s. Less may not start it.
GOING = 0.1             # m/s². At a crawl on a hill, the ego moves off firmly if its plan exceeds this
GOING_WITHIN = 1.5      # s* from now.

# The limits that members ask for.
WORTH_A_CHANGE = 0.3    # m*. A limit changes only to save this much, since each change moves all the gaps behind.
HEAD_WEIGHT = 0.57      # Share of bound_weight that a head's limit is worth. It can ask for more when it needs that.
FOLLOWS_WITHIN = 1.3    # A head follows a stranger that is within this multiple of the longest gap that it may need.
SPEED_IN_HAND = 0.3, 0.9  # m/s*. A head's limit allows for the second more speed, and is raised at the first.
WELL_HELD_BACK = 0.3    # m/s². A head that its range holds back from such a wish asks for a limit for 1 m/s* more,
STILL_WANTED = 3.0      # s*. with this time constant. Were that at once, each wave would move all the gaps behind.
# fmt: on
