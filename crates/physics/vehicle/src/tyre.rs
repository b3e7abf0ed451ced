//! The tyre model: a unilateral vertical spring, and saturating friction that also holds at rest.

use serde::{Deserialize, Serialize};

use crate::{GRAVITY, Vehicle};

/// The slip limit, as a multiple of the slip at which a linear tyre would reach the friction limit.
const MAX_SLIP: f64 = 2.5;

#[derive(Debug)]
pub(crate) struct Tyre {
    /// The unloaded radius.
    pub radius: f64,
    load_at_rest: f64,
    stiffness: f64,
    damping: f64,
    cornering: f64,
    relaxation_length: f64,
    rolling_resistance: f64,
    /// The vehicle's lateral natural frequency on its tyres at a standstill, in rad/s.
    pub standstill_frequency: f64,
}

/// The tread's deflection, in a relaxation-length model. Slip is a state rather than a ratio of
/// speeds, so it has no singularity at rest, where the tyre acts as a spring.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tread {
    /// The tangent of the slip angle, positive when it pushes to the left.
    slip: f64,
    /// The forward force in N with which the brake and the rolling resistance hold the wheel.
    hold: f64,
}

/// The inputs of the tyre model.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contact {
    /// The vertical deflection, in m; negative in the air.
    pub deflection: f64,
    /// The contact point's velocity relative to the road: forward, left and up.
    pub velocity: [f64; 3],
    pub friction: f64,
    /// The drive force, in N.
    pub drive: f64,
    /// The maximum braking force, in N.
    pub brake: f64,
    /// The fraction of its pressure that the tyre has lost.
    pub softness: f64,
}

impl Tyre {
    pub fn new(vehicle: &Vehicle, axle: usize) -> Self {
        let load_at_rest = vehicle.axle_masses()[axle] * GRAVITY / 2.0;
        let cornering = [vehicle.front_cornering, vehicle.rear_cornering][axle];
        Self {
            radius: vehicle.unsprung_height + load_at_rest / vehicle.tyre_stiffness,
            load_at_rest,
            stiffness: vehicle.tyre_stiffness,
            damping: vehicle.tyre_damping,
            cornering,
            relaxation_length: vehicle.relaxation_length,
            rolling_resistance: vehicle.rolling_resistance,
            standstill_frequency: (GRAVITY * cornering / vehicle.relaxation_length).sqrt(),
        }
    }

    /// The tread's longitudinal stiffness, in N/m.
    fn hold_stiffness(&self) -> f64 {
        2.0 * self.load_at_rest * self.cornering / self.relaxation_length
    }

    fn max_hold(&self, contact: &Contact, load: f64) -> f64 {
        contact.brake + self.rolling_resistance * (1.0 + 2.0 * contact.softness) * load
    }

    /// The road's force on the tyre: forward, left and up.
    pub fn force(&self, tread: &Tread, contact: &Contact) -> [f64; 3] {
        let [forward, left, up] = contact.velocity;
        let load =
            self.stiffness * (1.0 - contact.softness) * contact.deflection - self.damping * up;
        if contact.deflection <= 0.0 || load <= 0.0 {
            return [0.0; 3];
        }
        let grip = contact.friction * load;

        // A rolling tyre damps itself. A stationary one needs the rubber's damping, which fades
        // with speed and is zero in any steady state.
        let damping_time = 0.7 / self.standstill_frequency;
        let fading = 1.0 + 7.0 * damping_time * forward.abs() / self.relaxation_length;
        let slip_rate = (-left - forward.abs() * tread.slip) / self.relaxation_length;
        let slip = tread.slip + slip_rate * damping_time / fading;
        // Load sensitivity: twice the load gives only 1.5 times the side force.
        let sensitivity = 1.5 / (1.0 + 0.5 * load / self.load_at_rest);
        let cornering = self.cornering * sensitivity * (1.0 - 0.6 * contact.softness);
        let across = cornering * slip / contact.friction;

        let max = self.max_hold(contact, load);
        let hold = tread.hold - self.hold_stiffness() * damping_time * forward;
        // No wheel locks or spins, as with ideal anti-lock brakes and traction control.
        let along = ((contact.drive + hold.max(-max).min(max)) / grip).clamp(-1.0, 1.0);

        let square = along * along + across * across;
        let scale = grip / (1.0 + square * square).sqrt().sqrt();
        [along * scale, across * scale, load]
    }

    pub fn advance(&self, tread: &mut Tread, contact: &Contact, load: f64, step: f64) {
        let [forward, left, _] = contact.velocity;
        let per_length = step / self.relaxation_length;
        let slip = (tread.slip - left * per_length) / (1.0 + forward.abs() * per_length);
        let max = MAX_SLIP * contact.friction / self.cornering;
        tread.slip = slip.clamp(-max, max);
        let max = self.max_hold(contact, load);
        let hold = tread.hold - self.hold_stiffness() * forward * step;
        tread.hold = hold.max(-max).min(max);
    }
}
