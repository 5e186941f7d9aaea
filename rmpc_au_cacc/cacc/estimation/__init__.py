"""The likeliest state, for the ride. The guarantee rests on the intervals of `safety` alone."""
