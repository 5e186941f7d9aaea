description: A stranger cuts in ahead of the third vehicle, which splits the platoon until it leaves again.
duration: 120
cut_in: {time: 10, gap: 2.5, speed: 25.5, brakes_after: 1, brakes_for: 3, braking: 0.25, duration: 40}
platoon: {vehicle: 3}
