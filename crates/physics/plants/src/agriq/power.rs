//! Agri.Q's energy accounting, by inverse dynamics.
//!
//! The parts are the point masses of the tip-over margin. Their accelerations are finite
//! differences of their positions, and the transposed Jacobian maps their forces to the drives.
//! Everything is computed from the states after each step, so it costs nothing unless energy is
//! metered.

use nalgebra::{Point3, Vector3};
use twinstep_mobile::{Arm, BasePose, Joints};
use twinstep_sim::{Motor, MotorReading, Nanos};

use super::{AgriqSpec, Drives, Rover, State};

/// The two wheels, the pitch and the arm's joints.
const AXES: usize = 10;
/// The front module, the back module, the panel, the arm's four links, and what the hand holds.
const PARTS: usize = 8;
const HELD: usize = PARTS - 1;
/// How many of the axes move each part.
const AXIS_COUNTS: [usize; PARTS] = [2, 2, 3, 4, 5, 7, 9, 9];
const GRAVITY: f64 = 9.81;
/// Friction is smoothed: zero at rest, and half its full value at this axis speed, in rad/s.
const FRICTION_SMOOTHING_SPEED: f64 = 1e-4;
/// Standby power of each drive's electronics, in W. Assumed.
const STANDBY: f64 = 2.0;

type Vector = Vector3<f64>;

/// The robot after one step. Speeds are means over that step.
struct Sample {
    time: Nanos,
    pose: BasePose,
    q: Joints,
    masses: [f64; PARTS],
    /// Relative to the robot's start position.
    positions: [Vector; PARTS],
    velocities: [Vector; PARTS],
    /// Each part's velocity for a unit speed of each axis.
    jacobians: [[Vector; AXES]; PARTS],
    /// The speed of each axis that moves the robot, without slip.
    rates: [f64; AXES],
    /// The speed of each gear's output. It differs from `rates` only when a wheel slips.
    spins: [f64; AXES],
}

/// The latest sample, and the running totals.
#[derive(Default)]
pub(super) struct EnergyMeter {
    last: Option<Sample>,
    motors: [MotorReading; AXES],
    work: f64,
}

impl EnergyMeter {
    /// Discards the latest sample, after a reset or a restore.
    pub fn invalidate(&mut self) {
        self.last = None;
    }
}

fn gravity(spec: &AgriqSpec) -> Vector {
    let [x, y] = spec.scene.slope.map(libm::sin);
    -GRAVITY * Vector::new(x, y, (1.0 - x * x - y * y).max(0.0).sqrt())
}

/// Each part's mass and world position.
fn parts(spec: &AgriqSpec, pose: &BasePose, q: &Joints, held: f64) -> [(f64, Vector); PARTS] {
    let robot = &spec.robot;
    let [front, back, panel] = [
        (&robot.base.front, pose.world_from_front()),
        (&robot.base.back, robot.world_from_back(pose)),
        (&robot.panel.body, robot.world_from_panel(pose)),
    ]
    .map(|(body, frame)| (body.mass, (frame * Point3::from(body.centre)).coords));
    let world_from_arm = robot.world_from_arm(pose);
    let of_arm = |mass: f64, point: Vector| (mass, (world_from_arm * Point3::from(point)).coords);
    let [shoulder, elbow, offset, wrist, tool] = robot.arm.skeleton(q);
    let ends = [shoulder, shoulder + elbow, offset + wrist, wrist + tool];
    let [column, upper_arm, forearm, hand] =
        std::array::from_fn(|link| of_arm(robot.arm.masses[link], 0.5 * ends[link]));
    let held = of_arm(held, tool);
    [front, back, panel, column, upper_arm, forearm, hand, held]
}

impl Sample {
    /// A sample of `state` alone, with its instantaneous speeds.
    fn of(spec: &AgriqSpec, state: &State) -> Self {
        let (robot, pose) = (&spec.robot, state.base.pose);
        let q = state.joints.map(|joint| joint.position);
        let pose = BasePose {
            x: pose.x - spec.start.x,
            y: pose.y - spec.start.y,
            ..pose
        };
        let parts = parts(spec, &pose, &q, state.harvest.held.unwrap_or(0.0));
        let (twists, tool) = (robot.jacobian(&pose, &q), parts[HELD].1);
        let column = |part: usize, axis: usize| match (part, parts[part].1) {
            _ if axis >= AXIS_COUNTS[part] => Vector::zeros(),
            (0, place) => {
                let rates = robot.base_rates(&pose, std::array::from_fn(|i| f64::from(i == axis)));
                let lever = place - Vector::new(pose.x, pose.y, 0.0);
                Vector::new(rates.x, rates.y, 0.0) + rates.heading * Vector::z().cross(&lever)
            }
            (_, place) => {
                let [linear, angular] = [0, 3].map(|row| twists.fixed_view::<3, 1>(row, axis));
                linear + angular.cross(&(place - tool))
            }
        };
        let jacobians: [[Vector; AXES]; PARTS] =
            std::array::from_fn(|part| std::array::from_fn(|axis| column(part, axis)));
        let spins: [f64; AXES] = std::array::from_fn(|axis| match axis {
            0 | 1 => state.base.wheels[axis].velocity,
            2 => state.pitch.velocity,
            _ => state.joints[axis - 3].velocity,
        });
        let mut rates = spins;
        rates[..2].copy_from_slice(&robot.wheel_speeds(state.base.velocity));
        Self {
            time: state.time,
            pose,
            q,
            masses: parts.map(|part| part.0),
            positions: parts.map(|part| part.1),
            velocities: jacobians.map(|row| row.iter().zip(rates).map(|(v, rate)| v * rate).sum()),
            jacobians,
            rates,
            spins,
        }
    }

    /// Replaces the speeds with finite differences from `before`, `h` seconds earlier.
    fn after(mut self, before: &Self, h: f64) -> Self {
        self.velocities = std::array::from_fn(|i| (self.positions[i] - before.positions[i]) / h);
        self.rates[2] = (self.pose.pitch - before.pose.pitch) / h;
        for (rate, (now, then)) in self.rates[3..].iter_mut().zip(self.q.iter().zip(before.q)) {
            *rate = (now - then) / h;
        }
        self.spins[2..].copy_from_slice(&self.rates[2..]);
        self
    }

    /// The energy per kilogram of a part, at the middle of the step.
    fn specific_energy(&self, part: usize, gravity: &Vector, h: f64) -> f64 {
        let (position, velocity) = (self.positions[part], self.velocities[part]);
        0.5 * velocity.norm_squared() - gravity.dot(&(position - 0.5 * h * velocity))
    }
}

impl EnergyMeter {
    /// Integrates the energy from the midpoint of the step that ends at `before` to the midpoint of
    /// the step that ends at `now`.
    fn accumulate(
        &mut self,
        spec: &AgriqSpec,
        drives: &Drives,
        [before, now]: [&Sample; 2],
        h: f64,
    ) {
        let gravity = gravity(spec);
        let forces: [Vector; PARTS] = std::array::from_fn(|part| {
            before.masses[part] * ((now.velocities[part] - before.velocities[part]) / h - gravity)
        });
        let weight = -gravity.z * before.masses.iter().sum::<f64>();
        let rolling = 0.5 * drives.rolling_resistance * weight * spec.robot.base.wheel_radius;
        let direction = |speed: f64| speed / (speed.abs() + FRICTION_SMOOTHING_SPEED);
        for (axis, motor) in self.motors.iter_mut().enumerate() {
            let drive = drives.of(axis);
            let rate = 0.5 * (before.rates[axis] + now.rates[axis]);
            let spin = 0.5 * (before.spins[axis] + now.spins[axis]);
            let on_ground = if axis < 2 { rolling } else { 0.0 } * direction(rate);
            let levers = before.jacobians.iter().map(|row| row[axis]);
            let load = on_ground + levers.zip(&forces).map(|(j, f)| j.dot(f)).sum::<f64>();
            let friction = (drive.coulomb + drive.load_factor * load.abs()) * direction(spin);
            motor.current = (load + friction) / (drive.ratio * drive.torque_constant);
            let copper = drive.resistance * motor.current * motor.current * h;
            motor.supplied +=
                drive.torque_constant * motor.current * drive.ratio * spin * h + copper;
            motor.copper += copper;
            motor.friction += friction * spin * h;
            motor.transmission += load * (spin - rate) * h;
            self.work += on_ground * rate * h;
        }
        // Releasing a fruit removes its energy, and picking one adds it.
        let dropped = before.masses[HELD] - now.masses[HELD];
        self.work += dropped * now.specific_energy(HELD, &gravity, h);
    }
}

impl Rover {
    pub(super) fn declare_motors(&self) -> Vec<Motor> {
        let (drives, axes) = (&self.drives, ["left_wheel", "right_wheel", "pitch"]);
        let declare = |(axis, name): (usize, &str)| {
            let (name, drive) = (format!("{}.{name}", self.name), drives.of(axis));
            let mut motor = Motor::new(
                name,
                drive.torque_constant,
                drive.max_current,
                drives.bus_voltage,
            );
            motor.standby_power = Some(STANDBY);
            motor
        };
        let names = axes.into_iter().chain(Arm::JOINT_NAMES);
        names.enumerate().map(declare).collect()
    }

    /// Updates the energy meter to the current state.
    fn update_meter(&mut self) -> &Sample {
        let (meter, h) = (&mut self.meter, self.step.seconds());
        let now = match meter.last.take() {
            Some(last) if last.time == self.state.time => last,
            Some(last) if last.time + self.step == self.state.time => {
                let now = Sample::of(&self.spec, &self.state).after(&last, h);
                meter.accumulate(&self.spec, &self.drives, [&last, &now], h);
                now
            }
            _ => Sample::of(&self.spec, &self.state),
        };
        meter.last.insert(now)
    }

    pub(super) fn read_motors(&mut self, motors: &mut [MotorReading]) -> f64 {
        let spins = self.update_meter().spins;
        for (axis, (reading, own)) in motors.iter_mut().zip(self.meter.motors).enumerate() {
            *reading = own;
            reading.speed = self.drives.of(axis).ratio * spins[axis];
        }
        self.meter.work
    }

    pub(super) fn total_stored_energy(&mut self) -> f64 {
        let (gravity, h) = (gravity(&self.spec), self.step.seconds());
        let now = self.update_meter();
        let held = |part: usize| now.masses[part] * now.specific_energy(part, &gravity, h);
        (0..PARTS).map(held).sum()
    }
}
