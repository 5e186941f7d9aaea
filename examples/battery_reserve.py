"""How much reserve power can a battery offer in each of the next six hours?

The grid may call on any power in the offered band [-down, up], at any time. The battery buys and sells on the market
to keep its charge within limits whatever is called. The band is the uncertainty set, and it is asymmetric because
reserve for discharging pays more than reserve for charging.
"""

from rmpc_au_cacc.rmpc import Controller, LinearSize, Polytope, Problem, System, Uncertainty

HOURS = 6
PRICE = [1.0, 1.0, 2.0, 4.0, 3.0, 1.0]  # of reserve, by hour

# charge+ = 0.99 charge + bought - called, in kWh and kW
battery = System(
    A=[[0.99]], B=[[1]], E=[[-1]], state_limits=Polytope.box([10], [90]), input_limits=Polytope.box([-10], [10])
)

# The band is Y [-1, 1] + y, so up = Y + y and down = Y - y. Each is between 0 and the 40 kW of the inverter.
band = Uncertainty.scalar(Polytope.box([-1], [1]), cap=40, offset=(-20, 20))
for side in (1, -1):
    band = band.constrained(Y=1, y=side, at_most=40).constrained(Y=-1, y=-side, at_most=0)

worth = LinearSize(Y=1.0 + 0.6, y=1.0 - 0.6)  # up + 0.6 down
problem = Problem(battery, band, HOURS, input_cost=0.2, weight=PRICE, size=worth, per_step=True)
solution = Controller(problem).solve([50])

print("hour  price  down, kW  up, kW  charge after, kWh")
for hour, offer in enumerate(solution.sets):
    (lower,), (upper,) = offer.bounds
    (least,), (most,) = solution.tube.lower[hour + 1], solution.tube.upper[hour + 1]
    print(f"{hour:4}  {PRICE[hour]:5.1f}  {abs(lower):8.1f}  {abs(upper):6.1f}  {least:5.1f} to {most:4.1f}")
