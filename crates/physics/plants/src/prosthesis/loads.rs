//! The load cycle of each drive for a gait, by inverse dynamics.

use std::f64::consts::FRAC_PI_2;

use super::{ARM, AXES, Linkage, Reference, SLIDE, Walk};

/// The number of intervals in a load cycle.
const INTERVALS: u32 = 520;
/// Below this fraction of the peak force, the ratio of the two forces is an artefact of the fit.
const MIN_LOAD_FRACTION: f64 = 0.2;

/// The output of one gear at one instant. For the slide it is the pulley.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The time since heel strike, in s.
    pub time: f64,
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s².
    pub acceleration: f64,
    /// The torque that the gear transmits, in N·m.
    pub gear_torque: f64,
    /// The gear torque plus the torque that accelerates the rotor.
    pub torque: f64,
}

/// The load cycle of one axis, including both end points.
#[derive(Clone, Debug, PartialEq)]
pub struct LoadCycle(pub Vec<Load>);

impl LoadCycle {
    /// The peak magnitude of a quantity.
    pub fn peak(&self, of: impl Fn(&Load) -> f64) -> f64 {
        let sizes = self.0.iter().map(|load| of(load).abs());
        sizes.fold(0.0, f64::max)
    }

    /// The root mean square of [`Load::torque`].
    pub fn rms_torque(&self) -> f64 {
        let squares = self.0.iter().skip(1).map(|load| load.torque * load.torque);
        (squares.sum::<f64>() / (self.0.len() as f64 - 1.0)).sqrt()
    }
}

impl Walk {
    fn cycle(&self) -> impl Iterator<Item = (f64, Reference)> {
        let period = self.spec().gait.period();
        (0..=INTERVALS).map(move |index| {
            let time = period * f64::from(index) / f64::from(INTERVALS);
            (time, self.in_cycle(time))
        })
    }

    /// The cycle of each axis, without friction. With `level_arm` the hip stands still at the
    /// pivot's height: the usual first estimate, which needs no path for the arm.
    pub fn loads(&self, level_arm: bool) -> [LoadCycle; 4] {
        let (spec, levers) = (self.spec(), self.spec().levers());
        let mut cycles = [(); 4].map(|()| LoadCycle(Vec::new()));
        for (time, mut reference) in self.cycle() {
            if level_arm {
                reference.position[ARM] = FRAC_PI_2;
                (reference.velocity[ARM], reference.acceleration[ARM]) = (0.0, 0.0);
            }
            let (velocity, acceleration) = (reference.velocity, reference.acceleration);
            let linkage = Linkage::new(spec, &reference.position);
            let efforts = linkage.inverse_dynamics(&velocity, &acceleration, reference.force);
            for (axis, cycle) in cycles.iter_mut().enumerate() {
                let (lever, on_rotor) =
                    (levers[axis], spec.rotor_inertia(axis) * acceleration[axis]);
                cycle.0.push(Load {
                    time,
                    position: reference.position[axis] / lever,
                    velocity: velocity[axis] / lever,
                    acceleration: acceleration[axis] / lever,
                    gear_torque: (efforts[axis] - on_rotor) * lever,
                    torque: efforts[axis] * lever,
                });
            }
        }
        cycles
    }

    /// Each reason why this bench cannot perform this gait, with a suggested fix.
    pub fn feasibility_problems(&self) -> Vec<(String, &'static str)> {
        const TORQUE_HELP: &str =
            "lengthen `gait.period`, lower `gait.load`, or fit a stronger drive";
        const SPEED_HELP: &str = "lengthen `gait.period`, or fit a faster drive";
        let (spec, mut found) = (self.spec(), Vec::new());
        for (axis, cycle) in self.loads(false).iter().enumerate() {
            let (name, unit, lever) = (AXES[axis], spec.axes()[axis], spec.levers()[axis]);
            let ([min, max], motor) = (unit.travel, &unit.motor);
            let places = cycle.0.iter().map(|load| lever * load.position);
            let beyond = |place: &f64| (min - place).max(place - max);
            let furthest = places.max_by(|a, b| beyond(a).total_cmp(&beyond(b)));
            if let Some(place) = furthest.filter(|place| beyond(place) > 0.0) {
                let symbol = if axis == SLIDE { "m" } else { "rad" };
                let help = match axis {
                    ARM => "check the angles, or set `links.plate_depth` to the hip's mean height",
                    _ => {
                        "angles are measured from the downward vertical, and are positive forwards"
                    }
                };
                let reason = format!(
                    "the {name} would go to {place:.2} {symbol}, outside its travel of {min} to {max}"
                );
                // Wrong angles lead to wrong torques, so this comes first.
                found.insert(0, (reason, help));
            }
            let per_ampere = motor.torque_constant * unit.ratio;
            let torque = |load: &Load| {
                let (speed, rate) = (lever * load.velocity, lever * load.acceleration);
                load.torque + lever * spec.friction(axis, speed, rate, load.torque / lever)
            };
            let voltage = |load: &Load| {
                motor.resistance * torque(load) / per_ampere
                    + motor.back_emf_constant * unit.ratio * load.velocity
            };
            let (speed, supply) = (cycle.peak(|load| load.velocity), motor.bus_voltage);
            for (need, limit, symbol, help) in [
                (
                    cycle.peak(torque),
                    per_ampere * motor.max_current,
                    "N·m",
                    TORQUE_HELP,
                ),
                (speed, unit.max_speed, "rad/s", SPEED_HELP),
                (
                    cycle.peak(voltage) * 3.0_f64.sqrt(),
                    supply,
                    "V",
                    SPEED_HELP,
                ),
            ] {
                if need > limit {
                    let reason = format!(
                        "the {name} needs {need:.1} {symbol}, and its drive gives {limit:.1}"
                    );
                    found.push((reason, help));
                }
            }
        }
        let min_load = MIN_LOAD_FRACTION * spec.gait.peak_force();
        let forces = self.cycle().map(|(_, reference)| reference.force);
        let ratios = forces
            .filter(|f| f[1] > min_load)
            .map(|f| f[0].abs() / f[1]);
        let (need, grip) = (ratios.fold(0.0, f64::max), spec.contact.friction);
        if need > grip {
            let reason = format!("the foot needs a friction of {need:.2}, and has {grip}");
            found.push((reason, "check the forces, or raise `contact.friction`"));
        }
        found
    }
}
