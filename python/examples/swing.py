"""Swings the elbow back and forth, with a velocity command that closes the loop on its encoder.

Start `twinstep serve`, then this file.
"""

import twinstep

with twinstep.Controller() as controller:
    angle = controller.outputs(["arm.elbow_joint.position"])
    speed = controller.claim(["arm.elbow_joint.target_velocity"])
    for tick in controller:
        goal = 1.2 if tick.time % 4.0 < 2.0 else 1.8
        tick.set(speed, 2.0 * (goal - tick.get(angle)))
