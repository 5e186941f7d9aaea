description: The third vehicle heads a platoon of its own, until it joins the one ahead.
duration: 70
platoon:
  apart: [3]
  joins: [[10, 3]]
