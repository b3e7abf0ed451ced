//! The signals that both controllers use.

use std::array::from_fn;

use twinstep_bridge::{BridgeError, Input, Output, Setup, Tick};
use twinstep_mobile::{Arm, Joints};

/// The speeds of the left wheel, the right wheel, the pitch and the arm's joints, in rad/s: the
/// columns of the whole-body Jacobian.
pub(super) type Rates = [f64; 10];

/// The motion sensors' readings at one tick.
pub(super) struct Reading {
    /// The front module's x, y and heading.
    pub odometry: [f64; 3],
    /// The x, y and heading of the latest localisation fix.
    pub fix: [f64; 3],
    pub fixes: f64,
    pub articulation: f64,
    pub pitch: f64,
    pub q: Joints,
    pub rates: Rates,
}

/// `PLANT.PART.QUANTITY` for each quantity of each part.
pub(super) fn names(plant: &str, parts: &[&str], quantities: &[&str]) -> Vec<String> {
    let of_part = |part| {
        quantities
            .iter()
            .map(move |q| format!("{plant}.{part}.{q}"))
    };
    parts.iter().flat_map(of_part).collect()
}

pub(super) struct Signals {
    odometry: Vec<Output>,
    fix: Vec<Output>,
    base_angles: Vec<Output>,
    q: Vec<Output>,
    rates: Vec<Output>,
    target_rates: Vec<Input>,
}

impl Signals {
    pub fn new(setup: &mut Setup, plant: &str) -> Result<Self, BridgeError> {
        let drives = [
            &["left_wheel", "right_wheel", "pitch"][..],
            &Arm::JOINT_NAMES,
        ]
        .concat();
        let outputs = |parts: &[&str], what: &[&str]| setup.outputs(&names(plant, parts, what));
        Ok(Self {
            odometry: outputs(&["odometry"], &["x", "y", "heading"])?,
            fix: outputs(&["localisation"], &["x", "y", "heading", "fixes"])?,
            base_angles: outputs(&["articulation", "pitch"], &["position"])?,
            q: outputs(&Arm::JOINT_NAMES, &["position"])?,
            rates: outputs(&drives, &["velocity"])?,
            target_rates: setup.claim(&names(plant, &drives, &["target_velocity"]))?,
        })
    }

    pub fn read(&self, tick: &Tick<'_>) -> Reading {
        Reading {
            odometry: from_fn(|i| tick.get(self.odometry[i])),
            fix: from_fn(|i| tick.get(self.fix[i])),
            fixes: tick.get(self.fix[3]),
            articulation: tick.get(self.base_angles[0]),
            pitch: tick.get(self.base_angles[1]),
            q: from_fn(|i| tick.get(self.q[i])),
            rates: from_fn(|i| tick.get(self.rates[i])),
        }
    }

    pub fn command(&self, tick: &mut Tick<'_>, rates: &Rates) {
        for (&input, &rate) in self.target_rates.iter().zip(rates) {
            tick.set(input, rate);
        }
    }
}
