description: A front vehicle that plays the worst moves its bound allows, with every sensor error at its dangerous end.
duration: 180
front:
  speeds: [[0, 25]]
  hostile: true
plant:
  errors: optimistic
