//! Motors, servos, friction and harmonic drives.
