//! One joint's rows, summed into the entries of blocks.

use nalgebra::Vector4;

use super::blocks::{Effort, Entry, SLOWEST_SLIDE};
use super::limits::Limits;
use super::orders::{Source, Turns};
use crate::JointPrediction;

/// Changes of torque that are quicker than this, in s, set the arm ringing.
const SUDDEN: f64 = 0.06;
/// The time constant with which that dies away, in s. A real UR10e's is about 0.3 s.
const RINGING: f64 = 0.5;
/// For this long after a stop, in s, friction is not yet that of steady sliding.
const STARTING: f64 = 0.6;
/// Over a longer step than this, in s, the integral of the velocity is in doubt.
const LONG_STEP: f64 = 0.03;

/// What one joint's sensors read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub position: f64,
    pub velocity: f64,
    pub current: f64,
}

/// How often something happened, of the times that it could have.
#[derive(Clone, Copy, Debug, Default)]
struct Share(f64, f64);

impl Share {
    fn add(&mut self, value: f64) {
        *self = Self(self.0 + value, self.1 + 1.0);
    }

    fn mean(self) -> Option<f64> {
        (self.1 > 0.0).then(|| self.0 / self.1)
    }

    fn root(self) -> f64 {
        self.mean().unwrap_or(0.0).sqrt()
    }
}

/// Sums over the rows of the present block.
#[derive(Clone, Debug, Default)]
struct Sums {
    rows: f64,
    entry: Entry,
    dry: f64,
    /// The rows that slid forwards, less those that slid backwards.
    direction: f64,
    /// Of current, position and velocity.
    noise: [Share; 3],
    held: Share,
    frozen: Share,
}

/// What is carried from row to row within a stretch.
#[derive(Clone, Debug, Default)]
struct Memory {
    /// The last reading, and the one before.
    readings: [Option<Reading>; 2],
    mismatch: f64,
    doubt: f64,
    /// Two stages of a low-pass filter on the torque.
    smoothed: Option<[f64; 2]>,
    shock: f64,
    /// For how long the joint has been sliding, in s.
    slid: f64,
    turns: [Turns; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Channel {
    sums: Sums,
    memory: Memory,
    /// The least change so far of the current, and of the position.
    resolution: [Option<f64>; 2],
}

impl Channel {
    /// Forgets the rows so far, as after a gap.
    pub fn restart(&mut self) {
        self.memory = Memory::default();
    }

    /// Takes a row that comes `step` after the last, and says what the joint is doing in it.
    pub fn add(
        &mut self,
        limits: &Limits,
        joint: &JointPrediction,
        reading: Reading,
        step: Option<f64>,
        is_fresh: bool,
    ) -> Effort {
        let (step, per_torque) = (step.unwrap_or(0.0), 1.0 / joint.torque_per_ampere);
        let sliding =
            joint.sliding.abs() > 0.9 && joint.velocity * joint.sliding.signum() > SLOWEST_SLIDE;
        self.memory.slid = if sliding {
            self.memory.slid + step
        } else {
            0.0
        };
        let effort = Effort {
            sliding,
            starting: (1.0 - self.memory.slid / STARTING).max(0.0) * joint.stiction * per_torque,
            friction: (joint.dry + joint.drag) * per_torque,
            hold: (joint.stiction + 0.5 * joint.drag.abs()) * per_torque,
            links: joint.links * per_torque,
            shock: self.shock((joint.links + joint.rotor) * per_torque, step),
        };
        self.compare_with_last(limits, joint, reading, step, is_fresh);

        let residual = reading.current - joint.current;
        let gear_torque = joint.links + limits.bearing * joint.sliding;
        let (sums, memory) = (&mut self.sums, &mut self.memory);
        let entry = &mut sums.entry;
        if sums.rows == 0.0 {
            entry.gear_torque = [gear_torque; 2];
        }
        sums.rows += 1.0;
        sums.dry += joint.dry * per_torque;
        sums.direction += f64::from(u8::from(effort.sliding)).copysign(joint.velocity);
        entry.effort.friction += effort.friction;
        entry.effort.hold += effort.hold;
        entry.effort.starting += effort.starting;
        entry.effort.links += effort.links;
        entry.effort.shock = entry.effort.shock.max(effort.shock);
        entry.measured += reading.current;
        entry.residual += residual;
        entry.squares += residual * residual;
        entry.shape += (joint.drag - joint.dry) * per_torque;
        let slope = if effort.sliding {
            joint.load_slope
        } else {
            1.0
        };
        entry.payload += Vector4::from(joint.payload) * (slope * per_torque);
        entry.position += reading.position;
        entry.velocity += reading.velocity;
        entry.top_speed = entry.top_speed.max(joint.velocity.abs());
        let [least, most] = entry.gear_torque;
        entry.gear_torque = [least.min(gear_torque), most.max(gear_torque)];
        entry.mismatch += memory.mismatch;
        entry.doubt = memory.doubt;
        let angle = reading.position * limits.ratio;
        // The servo's answer to a ripple is predicted from the ripple itself, and would hide it.
        let ripple = residual + joint.reaction * per_torque;
        for (source, value) in Source::ALL.into_iter().zip([ripple, memory.mismatch]) {
            let turns = &mut memory.turns[source as usize];
            if let Some(segment) = turns.add(source, angle, joint.velocity, value) {
                entry.segments[source as usize] = Some(segment);
            }
        }
        effort
    }

    /// The envelope of what a second-order high-pass filter leaves of `torque`. Gravity, which
    /// changes steadily, does not pass.
    fn shock(&mut self, torque: f64, step: f64) -> f64 {
        let memory = &mut self.memory;
        let [slow, slope] = memory.smoothed.get_or_insert([torque, 0.0]);
        let share = step / (step + SUDDEN);
        *slow += share * (torque - *slow);
        *slope += share * (torque - *slow - *slope);
        let sudden = 2.0 * (torque - *slow - *slope).abs();
        memory.shock = sudden.max(memory.shock * RINGING / (RINGING + step));
        memory.shock
    }

    /// Looks for what is wrong from one row to the next.
    fn compare_with_last(
        &mut self,
        limits: &Limits,
        joint: &JointPrediction,
        now: Reading,
        step: f64,
        is_fresh: bool,
    ) {
        let (sums, memory) = (&mut self.sums, &mut self.memory);
        let [last, earlier] = memory.readings;
        memory.readings = [Some(now), last];
        let Some(last) = last else { return };
        let travel = 0.5 * (now.velocity + last.velocity) * step;
        let parting = now.position - last.position - travel;
        memory.mismatch += parting;
        if step > LONG_STEP {
            memory.doubt += step * (0.5 * (now.velocity - last.velocity).abs() + 0.02);
        }
        if !is_fresh || step > LONG_STEP {
            return;
        }

        sums.noise[1].add(parting * parting / 2.0);
        if let Some(earlier) = earlier {
            let bend = |[a, b, c]: [f64; 3]| (a - 2.0 * b + c).powi(2) / 6.0;
            sums.noise[0].add(bend([now, last, earlier].map(|row| row.current)));
            sums.noise[2].add(bend([now, last, earlier].map(|row| row.velocity)));
        }
        let changes = [now.current - last.current, now.position - last.position].map(f64::abs);
        for (least, change) in self.resolution.iter_mut().zip(changes) {
            if change > 0.0 {
                *least = Some(least.map_or(change, |least| least.min(change)));
            }
        }
        // Values that are written with few digits repeat too.
        let [current_step, position_step] = self.resolution.map(|least| least.unwrap_or(0.0));
        if joint.velocity.abs() > 0.05 && current_step < 0.25 * limits.healthy.current_noise {
            let is_lost = now.current == 0.0 && joint.current.abs() > limits.bias();
            sums.held
                .add(f64::from(u8::from(is_lost || changes[0] == 0.0)));
        }
        if now.velocity.abs() > 0.1 && travel.abs() > 2.0 * position_step {
            sums.frozen.add(f64::from(u8::from(changes[1] == 0.0)));
        }
    }

    /// The entry of the rows since the last one. There must be some.
    pub fn close(&mut self) -> Entry {
        let sums = std::mem::take(&mut self.sums);
        let (mut entry, rows) = (sums.entry, sums.rows);
        let means = [
            &mut entry.effort.friction,
            &mut entry.effort.hold,
            &mut entry.effort.starting,
            &mut entry.effort.links,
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
        entry.effort.sliding = sums.direction.abs() == rows;
        if !entry.effort.sliding {
            entry.residual += sums.dry / rows;
            (entry.effort.friction, entry.shape) = (0.0, 0.0);
        }
        let [current, position, velocity] = sums.noise.map(Share::root);
        // Second differences overstate a ripple near half the rate of the rows.
        entry.current_noise = current.min(entry.spread);
        (entry.position_noise, entry.velocity_noise) = (position, velocity);
        (entry.held, entry.frozen) = (sums.held.mean(), sums.frozen.mean());
        entry
    }
}
