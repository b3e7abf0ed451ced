"""A long run in lock-step, with faults, resets and a controller that is killed and started again.

It simulates an hour. TWINSTEP_SOAK_HOURS=24 makes it a day, which takes some minutes.
"""

import os

import psutil
import pytest
from bridge_rig import ARM, ELBOW, open_rig

HOURS = float(os.environ.get("TWINSTEP_SOAK_HOURS", "1"))
#: The run is this many shifts, each begun by a reset and made of one interval for each fault.
SHIFTS = 4
FAULTS = [
    ("lubricant_degradation", "arm.shoulder_lift_joint", 0.5, {"ramp": 20.0}),
    ("tooth_wear", "arm.shoulder_pan_joint", 0.0005, {"duration": 60.0}),
    ("current_sensor_bias", ELBOW, 0.2, {"period": 2.0, "random": True}),
]
STEPS_PER_INTERVAL = round(HOURS * 3_600_000 / (SHIFTS * len(FAULTS)))
SCENARIO = f"""record_period = "1 s"
{ARM}
[controller.follower]
kind = "follower"
period = "100 ms"
timeout = "120 s"
trajectory.repeat = true
trajectory.waypoints = [
    {{ time = "3 s", position = [0.6, -1.1, 1.2, -1.9, -1.3, 0.5] }},
    {{ time = "6 s", position = [0.0, -1.4, 1.5, -1.67, -1.5708, 0.0] }},
]

[[check]]
signal = "arm.safety_state"
max = 0
"""

rig = pytest.fixture(open_rig)


@pytest.mark.timeout(300 * max(HOURS, 1))
def test_memory_stays_flat_the_clock_exact_and_every_shift_the_same(rig):
    twin = rig.serve(SCENARIO, "--paused")
    remote, follower = rig.remote(twin), rig.follower(twin.endpoint)
    process = psutil.Process(twin.child.pid)
    steps, hashes, footprints = 0, [], []
    for shift in range(SHIFTS):
        remote.reset()
        for interval, (kind, target, severity, timing) in enumerate(FAULTS):
            remote.clear()
            remote.inject(kind, target, severity, **timing)
            # Each shift loses its controller at another moment, which must leave no trace.
            if interval == shift % len(FAULTS):
                follower.child.kill()
                follower = rig.follower(twin.endpoint)
            status = remote.step(STEPS_PER_INTERVAL)
            steps += STEPS_PER_INTERVAL
            assert status.tick == (interval + 1) * STEPS_PER_INTERVAL
            assert (status.time, status.clock) == (status.tick / 1000, steps / 1000)
        hashes.append(status.trace_hash)
        footprints.append((process.memory_info().rss, process.num_fds(), process.num_threads()))
    remote.stop()
    summary = twin.finish()

    memory, files, threads = zip(*footprints, strict=True)
    print("MiB after each shift:", [round(size / 2**20, 1) for size in memory])
    assert summary["passed"] and summary["simulated_seconds"] == steps / 1000
    assert len(set(hashes)) == 1
    # Buffers fill during the first shift.
    assert memory[-1] < 1.1 * memory[1]
    # A long recording's index moves from memory to one temporary file.
    assert files[-1] <= files[0] + 1 and threads[-1] <= threads[0] + 2
