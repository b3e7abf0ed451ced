"""MuJoCo and Pinocchio benchmarks of the UR5, which `twinstep bench peers` starts."""
