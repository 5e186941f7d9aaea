description: The head's driver takes over, and at once brakes harder than was promised.
duration: 30
platoon: {takeovers: [[20, 1, 100, -5.5]]}
