"""The guarantee, and nothing else. It uses only the standard library, and adds no public names.

Read it beside docs/safety.md. Each entry imports only those above it.

    gate/       from bounds on the state to a safe command (steps 2 to 5 of the proof)
    observer/   from readings to those bounds (step 1)
    inputs      all that a step is told, with one record of the vehicle ahead
    monitor/    which vehicle is ahead, which assumptions are seen to be broken, and so which envelope applies
    drive       how the gate's command reaches the vehicle
    tube/       the same if the ego or its partner tracks a reference (steps 10 and 11). Otherwise it never runs
    estimation  the observer and the monitor, for one step
    danger      the fallback's maximum commands, from the estimate
    situation   the gate's inputs, and why a step is not guaranteed
    guard       a whole step: estimate, gate, drive
    contract/   grants, promises, the agreement between two members, and storing before telling (steps 6 to 9)
"""
