//! A tyre: a spring that only pushes, and grip that saturates and still holds at rest.

use serde::{Deserialize, Serialize};

use crate::{GRAVITY, Vehicle};

/// The slip is held to this many times that at which a linear tyre would reach full grip.
const MOST_SLIP: f64 = 2.5;

#[derive(Debug)]
pub(crate) struct Tyre {
    /// Unloaded.
    pub radius: f64,
    load_at_rest: f64,
    stiffness: f64,
    damping: f64,
    cornering: f64,
    relaxation_length: f64,
    rolling_resistance: f64,
    /// At which the vehicle shakes sideways on its standing tyres, in rad/s.
    pub standing_frequency: f64,
}

/// How far the tread is pulled aside. Slip is this state rather than a ratio of speeds, so it has
/// no pole at rest, where the tyre is a spring.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tread {
    /// The tangent of the slip angle, positive when it pushes to the left.
    slip: f64,
    /// The forward force in N with which the brake and the rolling resistance hold the wheel.
    hold: f64,
}

/// What acts on a tyre.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contact {
    /// How far the road presses into it, in m; negative in the air.
    pub squash: f64,
    /// Of its lowest point over the road: forward, left and up.
    pub velocity: [f64; 3],
    pub friction: f64,
    /// The engine's push, in N.
    pub drive: f64,
    /// The most that the brake holds, in N.
    pub brake: f64,
    /// The part of its pressure that it has lost.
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
            standing_frequency: (GRAVITY * cornering / vehicle.relaxation_length).sqrt(),
        }
    }

    /// Of the tread along the wheel, in N/m.
    fn hold_stiffness(&self) -> f64 {
        2.0 * self.load_at_rest * self.cornering / self.relaxation_length
    }

    fn most_hold(&self, contact: &Contact, load: f64) -> f64 {
        contact.brake + self.rolling_resistance * (1.0 + 2.0 * contact.softness) * load
    }

    /// The road's force on the tyre: forward, left and up.
    pub fn force(&self, tread: &Tread, contact: &Contact) -> [f64; 3] {
        let [forward, left, up] = contact.velocity;
        let load = self.stiffness * (1.0 - contact.softness) * contact.squash - self.damping * up;
        if contact.squash <= 0.0 || load <= 0.0 {
            return [0.0; 3];
        }
        let grip = contact.friction * load;

        // A rolling tyre damps itself. A standing one needs the rubber's damping, which fades
        // with speed and is zero in any steady state.
        let damping_time = 0.7 / self.standing_frequency;
        let fading = 1.0 + 7.0 * damping_time * forward.abs() / self.relaxation_length;
        let slip_rate = (-left - forward.abs() * tread.slip) / self.relaxation_length;
        let slip = tread.slip + slip_rate * damping_time / fading;
        // Twice the load gives only half as much side force again.
        let sensitivity = 1.5 / (1.0 + 0.5 * load / self.load_at_rest);
        let cornering = self.cornering * sensitivity * (1.0 - 0.6 * contact.softness);
        let across = cornering * slip / contact.friction;

        let most = self.most_hold(contact, load);
        let hold = tread.hold - self.hold_stiffness() * damping_time * forward;
        // No wheel locks or spins, as with ideal anti-lock brakes and traction control.
        let along = ((contact.drive + hold.max(-most).min(most)) / grip).clamp(-1.0, 1.0);

        let square = along * along + across * across;
        let scale = grip / (1.0 + square * square).sqrt().sqrt();
        [along * scale, across * scale, load]
    }

    pub fn advance(&self, tread: &mut Tread, contact: &Contact, load: f64, step: f64) {
        let [forward, left, _] = contact.velocity;
        let per_length = step / self.relaxation_length;
        let slip = (tread.slip - left * per_length) / (1.0 + forward.abs() * per_length);
        let most = MOST_SLIP * contact.friction / self.cornering;
        tread.slip = slip.clamp(-most, most);
        let most = self.most_hold(contact, load);
        let hold = tread.hold - self.hold_stiffness() * forward * step;
        tread.hold = hold.max(-most).min(most);
    }
}
