"""Planners propose a command and a bound. The guarantee trusts none of them.

interface  what a planner is
paper      the paper's linear program
rmpc_au/   the vehicle's quadratic program
steady     the gap that steady cruising needs
tuning     every tuned number of the last two
"""
