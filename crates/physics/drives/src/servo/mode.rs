//! The servo's control modes.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Lanewise, Mask, Real};

/// The servo's control mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    /// Comes to rest and stays there.
    #[default]
    Hold,
    /// Follows the target position. The other targets are feed-forward.
    Position,
    /// Follows the target velocity. Acceleration and torque are feed-forward.
    Velocity,
    /// Applies the target torque, with no compensation for gravity or friction.
    Torque,
    /// Unpowered, with the brake on.
    Off,
}

/// The SIMD lanes that are in each [`Mode`]. A lane may be in none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modes<T: Real = f64> {
    pub(super) hold: T::Mask,
    pub(super) position: T::Mask,
    pub(super) velocity: T::Mask,
    pub(super) torque: T::Mask,
    pub(super) off: T::Mask,
}

impl<T: Real> Modes<T> {
    /// Every lane in `mode`.
    #[inline(always)]
    pub fn all(mode: Mode) -> Self {
        Self {
            hold: Mask::splat(mode == Mode::Hold),
            position: Mask::splat(mode == Mode::Position),
            velocity: Mask::splat(mode == Mode::Velocity),
            torque: Mask::splat(mode == Mode::Torque),
            off: Mask::splat(mode == Mode::Off),
        }
    }

    #[inline(always)]
    pub(super) fn is_some(&self) -> T::Mask {
        self.hold | self.is_following() | self.is_free()
    }

    /// The lanes in which the joint follows its goal.
    #[inline(always)]
    pub(super) fn is_following(&self) -> T::Mask {
        self.position | self.velocity
    }

    /// The lanes in which the loops do not hold the joint to the reference.
    #[inline(always)]
    pub(super) fn is_free(&self) -> T::Mask {
        self.torque | self.off
    }

    /// The lanes that are powered, and have another mode in `next`.
    #[inline(always)]
    pub(super) fn hands_over_to(&self, next: &Self) -> T::Mask {
        (self.hold & !next.hold)
            | (self.position & !next.position)
            | (self.velocity & !next.velocity)
            | (self.torque & !next.torque)
    }
}

impl<T: Real> Lanewise for Modes<T> {
    type Scalar = Option<Mode>;
    type Mask = T::Mask;

    #[inline]
    fn lane(&self, lane: usize) -> Option<Mode> {
        let modes = [
            (Mode::Hold, &self.hold),
            (Mode::Position, &self.position),
            (Mode::Velocity, &self.velocity),
            (Mode::Torque, &self.torque),
            (Mode::Off, &self.off),
        ];
        (modes.into_iter()).find_map(|(mode, lanes)| lanes.lane(lane).then_some(mode))
    }

    #[inline]
    fn set_lane(&mut self, lane: usize, mode: &Option<Mode>) {
        let is = |other| *mode == Some(other);
        self.hold.set_lane(lane, &is(Mode::Hold));
        self.position.set_lane(lane, &is(Mode::Position));
        self.velocity.set_lane(lane, &is(Mode::Velocity));
        self.torque.set_lane(lane, &is(Mode::Torque));
        self.off.set_lane(lane, &is(Mode::Off));
    }

    fn blend(mask: T::Mask, yes: Self, mut no: Self) -> Self {
        for lane in mask.lanes() {
            no.set_lane(lane, &yes.lane(lane));
        }
        no
    }
}
