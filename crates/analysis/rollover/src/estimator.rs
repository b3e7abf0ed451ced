//! The load transfer ratio from the roll moment balance, after Tota et al. (2022).

use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

/// The minimum total tyre load, as a fraction of the weight. Airborne, the LTR would be 0 ÷ 0.
const MIN_LOAD_FRACTION: f64 = 0.1;

/// Which terms of the moment balance are included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    /// The springs, the dampers and the body's lateral acceleration, on a level road.
    Flat,
    /// As `Flat`, plus the road's bank.
    Sprung,
    /// As `Sprung`, plus the unsprung masses and the vertical accelerations.
    #[default]
    Full,
}

/// The motion that determines the load transfer, in SI units.
///
/// Accelerations are kinematic, so zero at rest, and lie along the road and its normal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct State {
    /// The body's roll relative to its axles.
    pub roll: f64,
    /// The rate of that roll.
    pub roll_rate: f64,
    /// The road's bank angle.
    pub bank: f64,
    /// The lateral acceleration of the centre of the sprung mass.
    pub lateral_acceleration: f64,
    /// The vertical acceleration of the centre of the sprung mass.
    pub vertical_acceleration: f64,
    /// The lateral and the vertical acceleration of each wheel: front left, front right, rear left
    /// and rear right.
    pub wheels: [[f64; 2]; 4],
}

/// A line of equal LTR in the phase plane: roll rate = `slope` × roll + `intercept`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct IsoLine {
    /// −K/C, in 1/s.
    pub slope: f64,
    /// In rad/s. Accelerations and bank shift only this.
    pub intercept: f64,
}

/// LTR as a function of roll and roll rate, with the other terms held at their current values.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MomentBalance {
    pub per_roll: f64,
    pub per_roll_rate: f64,
    /// The load transfer that bypasses the suspension.
    pub direct: f64,
}

impl MomentBalance {
    /// Beyond ±1 if the wheels would have to pull on the road.
    pub fn ltr(&self, roll: f64, roll_rate: f64) -> f64 {
        self.per_roll * roll + self.per_roll_rate * roll_rate + self.direct
    }

    pub fn line(&self, ltr: f64) -> IsoLine {
        IsoLine {
            slope: -self.per_roll / self.per_roll_rate,
            intercept: (ltr - self.direct) / self.per_roll_rate,
        }
    }
}

impl Estimator {
    /// The load transfer ratio, from −1 to 1.
    pub fn ltr(self, vehicle: &Vehicle, state: &State) -> f64 {
        let balance = self.balance(vehicle, state);
        balance.ltr(state.roll, state.roll_rate).clamp(-1.0, 1.0)
    }

    pub(crate) fn balance(self, vehicle: &Vehicle, state: &State) -> MomentBalance {
        let (sin, cos) = match self {
            Self::Flat => (0.0, 1.0),
            Self::Sprung | Self::Full => libm::sincos(state.bank),
        };
        let (half_track, weight) = (vehicle.track_width / 2.0, vehicle.mass() * GRAVITY);
        let side_force = vehicle.sprung_mass * (state.lateral_acceleration + GRAVITY * sin);
        let mut moment = side_force * vehicle.roll_centre_height;
        let mut total_load = weight * cos;
        if self == Self::Full {
            total_load += vehicle.sprung_mass * state.vertical_acceleration;
            let [front_left, front_right, rear_left, rear_right] = state.wheels;
            for (share, left, right) in [
                (vehicle.front_unsprung_share, front_left, front_right),
                (1.0 - vehicle.front_unsprung_share, rear_left, rear_right),
            ] {
                let wheel_mass = share * vehicle.unsprung_mass / 2.0;
                let lateral = left[0] + right[0] + 2.0 * GRAVITY * sin;
                moment += wheel_mass * lateral * vehicle.unsprung_height;
                moment += wheel_mass * (right[1] - left[1]) * half_track;
                total_load += wheel_mass * (left[1] + right[1]);
            }
        }
        let per_moment = 1.0 / (half_track * total_load.max(MIN_LOAD_FRACTION * weight));
        MomentBalance {
            per_roll: per_moment * vehicle.roll_stiffness,
            per_roll_rate: per_moment * vehicle.roll_damping,
            direct: per_moment * moment,
        }
    }
}
