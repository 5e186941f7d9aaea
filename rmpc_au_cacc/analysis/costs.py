"""Which of a profile's numbers cost the most gap."""

from ..cacc.planners.steady import pairs_gap
from ..cacc.profile.settings import VehicleProfile

COSTLY = {
    "delay": ("lag", "actuation", "sensing"),
    "errors": ("gap", "gap_rate", "velocity", "front_velocity", "unmodelled", "gain", "lag", "outliers"),
    "drivetrain": ("more_braking", "more_drive", "impulse"),
    "road": ("slope",),
    "sensing": ("period", "dropout"),
    "bound": ("standing_braking",),
}


def gap_costs(settings: VehicleProfile, braking: float) -> list[tuple[str, float, float]]:
    """Each key, its value, and the gap that halving it would save on the worst road at this grant. Dearest first."""

    def gap(of: VehicleProfile) -> float:
        granted = braking - settings.bound.standing_braking + of.bound.standing_braking
        return pairs_gap(of, granted, dropout=of.sensing.dropout)

    costs, given = [], {name: getattr(settings, name) for name in VehicleProfile.model_fields}
    for name, keys in COSTLY.items():
        section = getattr(settings, name)
        for key in keys:
            value = getattr(section, key)
            halved = section.model_copy(update={key: type(value)(value / 2)})
            costs.append(
                (
                    f"{name}.{key}",
                    value,
                    gap(settings) - gap(VehicleProfile.model_construct(**dict(given, **{name: halved}))),
                )
            )
    return sorted((cost for cost in costs if cost[2] >= 0.005), key=lambda cost: -cost[2])
