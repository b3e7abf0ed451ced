"""The other side of `twinstep bench peers`, which starts it: MuJoCo and Pinocchio on the UR5."""
