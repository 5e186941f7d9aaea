description: A car under ACC, with no radio, is between the second vehicle and the head, whose speed wanders.
duration: 60
start: {gap: 70}
front: {sine_amplitude: 0.3, sine_period: 20}
cut_in: {time: 0, gap: 40, speed: 25, time_gap: 0.9}
platoon: {formed: false}
