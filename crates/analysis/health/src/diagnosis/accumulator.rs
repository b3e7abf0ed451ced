//! Accumulates one joint's rows into block statistics.

use nalgebra::Vector4;

use super::blocks::{JointBlock, MIN_SLIDING_SPEED, OperatingPoint};
use super::limits::Limits;
use super::orders::{OrderTracker, Source};
use crate::JointPrediction;

/// Torque changes faster than this, in s, excite the arm's structural vibration.
const TRANSIENT_TIME: f64 = 0.06;
/// The decay time constant of that vibration, in s. A real UR10e's is about 0.3 s.
const RINGING_DECAY: f64 = 0.5;
/// For this long after a stop, in s, friction is not yet that of steady sliding.
const BREAKAWAY_TIME: f64 = 0.6;
/// Over a longer step than this, in s, the integral of the velocity is unreliable.
const LONG_STEP: f64 = 0.03;

/// One joint's sensor readings.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub position: f64,
    pub velocity: f64,
    pub current: f64,
}

/// A sum and a count.
#[derive(Clone, Copy, Debug, Default)]
struct RunningMean(f64, f64);

impl RunningMean {
    fn add(&mut self, value: f64) {
        *self = Self(self.0 + value, self.1 + 1.0);
    }

    fn mean(self) -> Option<f64> {
        (self.1 > 0.0).then(|| self.0 / self.1)
    }

    fn sqrt_mean(self) -> f64 {
        self.mean().unwrap_or(0.0).sqrt()
    }
}

/// Sums over the rows of the present block.
#[derive(Clone, Debug, Default)]
struct Sums {
    rows: f64,
    entry: JointBlock,
    dry: f64,
    /// The number of rows that slid forwards, minus those that slid backwards.
    direction: f64,
    /// The noise variance of current, position and velocity.
    noise: [RunningMean; 3],
    held: RunningMean,
    frozen: RunningMean,
}

/// The state carried from row to row within a stretch.
#[derive(Clone, Debug, Default)]
struct History {
    /// The last reading, and the one before.
    readings: [Option<Reading>; 2],
    mismatch: f64,
    integration_error: f64,
    /// Two stages of a low-pass filter on the torque.
    smoothed: Option<[f64; 2]>,
    transient: f64,
    /// For how long the joint has been sliding, in s.
    sliding_time: f64,
    trackers: [OrderTracker; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct JointAccumulator {
    sums: Sums,
    history: History,
    /// The smallest non-zero change so far in the current and in the position.
    resolution: [Option<f64>; 2],
}

impl JointAccumulator {
    /// Resets the history, as after a gap.
    pub fn restart(&mut self) {
        self.history = History::default();
    }

    /// Adds a row that comes `step` after the last, and returns the joint's operating point.
    pub fn add(
        &mut self,
        limits: &Limits,
        joint: &JointPrediction,
        reading: Reading,
        step: Option<f64>,
        is_fresh: bool,
    ) -> OperatingPoint {
        let (step, per_torque) = (step.unwrap_or(0.0), 1.0 / joint.torque_per_ampere);
        let sliding = joint.sliding.abs() > 0.9
            && joint.velocity * joint.sliding.signum() > MIN_SLIDING_SPEED;
        self.history.sliding_time = if sliding {
            self.history.sliding_time + step
        } else {
            0.0
        };
        let operating = OperatingPoint {
            sliding,
            starting: (1.0 - self.history.sliding_time / BREAKAWAY_TIME).max(0.0)
                * joint.stiction
                * per_torque,
            friction: (joint.dry + joint.drag) * per_torque,
            hold: (joint.stiction + 0.5 * joint.drag.abs()) * per_torque,
            links: joint.links * per_torque,
            transient: self.transient((joint.links + joint.rotor) * per_torque, step),
        };
        self.compare_with_last(limits, joint, reading, step, is_fresh);

        let residual = reading.current - joint.current;
        let gear_torque = joint.links + limits.bearing * joint.sliding;
        let (sums, history) = (&mut self.sums, &mut self.history);
        let entry = &mut sums.entry;
        if sums.rows == 0.0 {
            entry.gear_torque = [gear_torque; 2];
        }
        sums.rows += 1.0;
        sums.dry += joint.dry * per_torque;
        sums.direction += f64::from(u8::from(operating.sliding)).copysign(joint.velocity);
        entry.operating.friction += operating.friction;
        entry.operating.hold += operating.hold;
        entry.operating.starting += operating.starting;
        entry.operating.links += operating.links;
        entry.operating.transient = entry.operating.transient.max(operating.transient);
        entry.measured += reading.current;
        entry.residual += residual;
        entry.squares += residual * residual;
        entry.shape += (joint.drag - joint.dry) * per_torque;
        let slope = if operating.sliding {
            joint.load_slope
        } else {
            1.0
        };
        entry.payload += Vector4::from(joint.payload) * (slope * per_torque);
        entry.position += reading.position;
        entry.velocity += reading.velocity;
        entry.max_speed = entry.max_speed.max(joint.velocity.abs());
        let [min, max] = entry.gear_torque;
        entry.gear_torque = [min.min(gear_torque), max.max(gear_torque)];
        entry.mismatch += history.mismatch;
        entry.integration_error = history.integration_error;
        if !limits.shows_gear() {
            return operating;
        }
        let angle = reading.position * limits.ratio;
        // The servo's reaction is predicted from the ripple itself, and would cancel it.
        let ripple = residual + joint.reaction * per_torque;
        for (source, value) in Source::ALL.into_iter().zip([ripple, history.mismatch]) {
            let trackers = &mut history.trackers[source as usize];
            if let Some(segment) = trackers.add(source, angle, joint.velocity, value) {
                entry.segments[source as usize] = Some(segment);
            }
        }
        operating
    }

    /// The envelope of `torque` after a second-order high-pass filter, which rejects the slowly
    /// varying gravity torque.
    fn transient(&mut self, torque: f64, step: f64) -> f64 {
        let history = &mut self.history;
        let [slow, slope] = history.smoothed.get_or_insert([torque, 0.0]);
        let fraction = step / (step + TRANSIENT_TIME);
        *slow += fraction * (torque - *slow);
        *slope += fraction * (torque - *slow - *slope);
        let high_passed = 2.0 * (torque - *slow - *slope).abs();
        history.transient =
            high_passed.max(history.transient * RINGING_DECAY / (RINGING_DECAY + step));
        history.transient
    }

    /// Updates the row-to-row statistics: encoder mismatch, noise and repeated readings.
    fn compare_with_last(
        &mut self,
        limits: &Limits,
        joint: &JointPrediction,
        now: Reading,
        step: f64,
        is_fresh: bool,
    ) {
        let (sums, history) = (&mut self.sums, &mut self.history);
        let [last, earlier] = history.readings;
        history.readings = [Some(now), last];
        let Some(last) = last else { return };
        let travel = 0.5 * (now.velocity + last.velocity) * step;
        let mismatch_step = now.position - last.position - travel;
        history.mismatch += mismatch_step;
        if step > LONG_STEP {
            history.integration_error += step * (0.5 * (now.velocity - last.velocity).abs() + 0.02);
        }
        if !is_fresh || step > LONG_STEP {
            return;
        }

        sums.noise[1].add(mismatch_step * mismatch_step / 2.0);
        if let Some(earlier) = earlier {
            let second_difference = |[a, b, c]: [f64; 3]| (a - 2.0 * b + c).powi(2) / 6.0;
            sums.noise[0].add(second_difference(
                [now, last, earlier].map(|row| row.current),
            ));
            sums.noise[2].add(second_difference(
                [now, last, earlier].map(|row| row.velocity),
            ));
        }
        let changes = [now.current - last.current, now.position - last.position].map(f64::abs);
        for (min, change) in self.resolution.iter_mut().zip(changes) {
            if change > 0.0 {
                *min = Some(min.map_or(change, |min| min.min(change)));
            }
        }
        // Coarsely quantised values also repeat.
        let [current_step, position_step] = self.resolution.map(|min| min.unwrap_or(0.0));
        if joint.velocity.abs() > 0.05 && current_step < 0.25 * limits.healthy.current_noise {
            let is_lost = now.current == 0.0 && joint.current.abs() > limits.bias();
            sums.held
                .add(f64::from(u8::from(is_lost || changes[0] == 0.0)));
        }
        if now.velocity.abs() > 0.1 && travel.abs() > 2.0 * position_step {
            sums.frozen.add(f64::from(u8::from(changes[1] == 0.0)));
        }
    }

    /// Returns the statistics of the rows since the last call. There must be at least one row.
    pub fn close(&mut self) -> JointBlock {
        let sums = std::mem::take(&mut self.sums);
        let (mut entry, rows) = (sums.entry, sums.rows);
        let means = [
            &mut entry.operating.friction,
            &mut entry.operating.hold,
            &mut entry.operating.starting,
            &mut entry.operating.links,
            &mut entry.measured,
            &mut entry.residual,
            &mut entry.shape,
            &mut entry.position,
            &mut entry.velocity,
            &mut entry.mismatch,
        ];
        for sum in means {
            *sum /= rows;
        }
        entry.payload /= rows;
        entry.spread = (entry.squares / rows - entry.residual.powi(2))
            .max(0.0)
            .sqrt();
        entry.operating.sliding = sums.direction.abs() == rows;
        if !entry.operating.sliding {
            entry.residual += sums.dry / rows;
            (entry.operating.friction, entry.shape) = (0.0, 0.0);
        }
        let [current, position, velocity] = sums.noise.map(RunningMean::sqrt_mean);
        // Second differences overstate a ripple near the Nyquist frequency.
        entry.current_noise = current.min(entry.spread);
        (entry.position_noise, entry.velocity_noise) = (position, velocity);
        (entry.held, entry.frozen) = (sums.held.mean(), sums.frozen.mean());
        entry
    }
}
