"""What the gate is told at a step, and why a step that has a plan may not be guaranteed all the same."""

from collections.abc import Iterator

from .danger import fallback
from .estimation import Innovations, StateEstimate
from .gate.assumptions import Assumptions
from .gate.envelope import Envelope
from .gate.gate import GateInputs
from .inputs import UNLIKE, GuardInputs
from .monitor.doubts import BREACH, DISAGREEMENT
from .monitor.target import Target
from .observer.inbox import TOO_CLOSE_RUN

UNSTORED = "its stored promises are out of date, so a restart could lose the gap"
UNCONFIRMED = "the vehicle ahead is not yet seen to be the partner"
LOST = "the vehicle ahead has vanished from the gap sensor"
BLIND = "the gap or the ego's speed is lost"
OUT_OF_TUBE = "the ego may be outside its tube"


def gate_inputs(
    assumed: Assumptions,
    inputs: GuardInputs,
    known: StateEstimate,
    news: Innovations,
    stated_braking: float,
    last_limit: float,
) -> GateInputs:
    """The gate's inputs. `stated_braking` is the profile's for a stranger, and `last_limit` the last plan's c."""
    promised = inputs.promised or assumed.brakes
    out_of_tube = not known.drive.in_tube and min(promised, last_limit) < assumed.brakes  # full braking needs no tube
    leaving = inputs.ahead.leaving and known.allowed is known.granted
    return GateInputs(
        start=known.timing.start,
        engaged=inputs.engaged,
        last_command=known.drive.last_command(known.last_command),
        granted=known.granted,
        allowed=known.allowed,
        assured=Envelope(stated_braking) if known.target.stranger else known.granted,
        wanted=Envelope(max(assumed.stranger_braking, known.allowed.standing)) if leaving else None,
        promised=promised,
        same_target=not (news.found.new_vehicle or _has_gone(known.target, inputs)),
        as_assumed=known.timing.regular and not any((*news.found, news.widened, out_of_tube)),
        gap_first=out_of_tube or _is_broken(inputs, known),
        regardless=inputs.regardless,
        fallback=fallback(assumed, inputs, known, news),
        doubt=next(_doubts(assumed, inputs, known, news), OUT_OF_TUBE if out_of_tube else ""),
    )


def _has_gone(target: Target, inputs: GuardInputs) -> bool:
    """Whether the predecessor is neither seen nor heard. It has likely changed lane, so full braking is needless."""
    return target.lost and not target.is_told_of(inputs) and not target.frozen


def _is_broken(inputs: GuardInputs, known: StateEstimate) -> bool:
    """Whether an assumption is seen to be broken. No reading need show that a failed partner has left its tube."""
    has_strayed = known.granted.true and not inputs.ahead.bound and inputs.ahead.unable != UNLIKE
    return bool(known.doubts.broken or known.doubts.emergency or inputs.too_close >= TOO_CLOSE_RUN or has_strayed)


def _doubts(assumed: Assumptions, inputs: GuardInputs, known: StateEstimate, news: Innovations) -> Iterator[str]:
    """Each reason to withdraw the guarantee, the gravest first."""
    target, doubts = known.target, known.doubts
    if not inputs.engaged:
        yield "disengaged"
    if doubts.emergency or news.found.accel_breach:
        yield BREACH
    if target.frozen or known.bounds.ahead.odometry.frozen:
        yield "the gap sensor has frozen"
    if doubts.blind:
        yield BLIND
    if known.timing.overrun:
        yield "the step began after its deadline"
    if inputs.too_close > assumed.errors.outliers:
        yield "a gap reading said too close"
    if doubts.broken or known.reckoning:
        yield doubts.broken or DISAGREEMENT
    yield from _doubts_of_the_partner(assumed, inputs, target)
    if news.outliers and not assumed.errors.outliers:
        yield "a reading did not fit the others"


def _doubts_of_the_partner(assumed: Assumptions, inputs: GuardInputs, target: Target) -> Iterator[str]:
    ahead = inputs.ahead
    counted_on = ahead.has_promised and not target.stranger
    if counted_on and ahead.unable:
        yield f"the vehicle ahead {ahead.unable}"
    v2v_stands_in = target.is_told_of(inputs) and not target.long_lost(assumed) and (ahead.precise or not counted_on)
    if target.lost and not v2v_stands_in:
        yield LOST
    if counted_on and not ahead.confirmed:
        yield UNCONFIRMED
    if not counted_on and ahead.stored_braking is not None and ahead.stored_braking < assumed.stranger_braking:
        yield UNSTORED
