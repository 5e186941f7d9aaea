description: The third vehicle drops back and changes lane, and those behind it close up again.
duration: 110
platoon:
  exits: [[10, 3]]
