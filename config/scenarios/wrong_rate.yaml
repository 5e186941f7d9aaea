description: For a moment the gap's rate alone says that the front vehicle is 8 m/s slower.
duration: 35
spike: {sensor: gap_rate, time: 20, size: -8, duration: 0.3}
