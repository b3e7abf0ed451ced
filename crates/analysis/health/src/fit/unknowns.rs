//! The parameter vector of a fit: each unknown's index, nominal value, prior and bounds.

use std::ops::Range;

use nalgebra::DVector;
use twinstep_drives::{Calibration, Harmonic, JointSpec};
use twinstep_mechanics::{Tree, inertials, replace_inertials};
use twinstep_plants::{FittedArm, OutOfRange, PayloadSpec};

use super::body::{self, Body};
use crate::predictor::JointModel;
use crate::sensor;

/// The prior standard deviation of a link's mass, as a fraction of its nominal value.
const MASS_SPREAD: f64 = 0.1;
/// That of a torque sensor's offset, as a fraction of its range.
const OFFSET_SPREAD: f64 = 0.03;

/// A scalar parameter of a joint's spec.
pub(super) struct Scalar {
    key: &'static str,
    unit: &'static str,
    pub field: fn(&mut JointSpec) -> &mut f64,
    /// Its prior standard deviation, minimum and maximum, given its nominal value and the gear's
    /// rated torque.
    prior: fn(f64, f64) -> [f64; 3],
}

fn torque_prior(nominal: f64, rated: f64) -> [f64; 3] {
    [0.7 * nominal + 0.03 * rated, 0.0, 1e5]
}

pub(super) const SCALARS: [Scalar; 7] = [
    Scalar {
        key: "motor.inertia",
        unit: "kg·m²",
        field: |joint| &mut joint.motor.inertia,
        prior: |it, _| [0.2 * it, (0.2 * it).max(1e-9), (5.0 * it).min(10.0)],
    },
    Scalar {
        key: "friction.coulomb",
        unit: "N·m",
        field: |joint| &mut joint.friction.coulomb,
        prior: torque_prior,
    },
    Scalar {
        key: "friction.bearing_share",
        unit: "",
        field: |joint| &mut joint.friction.bearing_share,
        prior: |_, _| [0.3, 0.0, 0.5],
    },
    Scalar {
        key: "friction.load_factor",
        unit: "",
        field: |joint| &mut joint.friction.load_factor,
        prior: |it, _| [0.03 + 0.25 * it, 0.0, 0.9],
    },
    Scalar {
        key: "friction.root",
        unit: "N·m",
        field: |joint| &mut joint.friction.root,
        prior: torque_prior,
    },
    Scalar {
        key: "friction.viscous",
        unit: "N·m·s/rad",
        field: |joint| &mut joint.friction.viscous,
        prior: torque_prior,
    },
    Scalar {
        key: "friction.memory",
        unit: "rad",
        field: |joint| &mut joint.friction.memory,
        prior: |it, _| [0.35 * it, (0.3 * it).max(1e-6), (10.0 * it).min(0.1)],
    },
];

/// One unknown.
#[derive(Clone, Debug)]
pub(super) struct Unknown {
    /// The table of a robot file that it belongs to, such as `joint.elbow_joint`.
    pub owner: String,
    pub key: String,
    pub unit: &'static str,
    pub nominal: f64,
    /// The standard deviation of its Gaussian prior. It is infinite for all of a link's parameters
    /// but its mass.
    pub spread: f64,
    pub min: f64,
    pub max: f64,
}

/// The parameter vector: ten for each moving body, four for the payload, and then for each joint
/// its scalars, its servo reaction, and a sine and a cosine for each ripple order. A joint with a
/// link-side torque sensor has only that sensor's offset.
#[derive(Clone, Debug)]
pub(crate) struct Unknowns {
    pub(super) all: Vec<Unknown>,
    pub(super) arm: FittedArm,
    /// For each body, the heaviest link, which represents it, and that link's given inertial
    /// parameters.
    pub(super) links: Vec<(usize, Body)>,
    pub(super) orders: &'static [u32],
    pub(super) has_torque_sensors: bool,
    link_names: Vec<String>,
}

/// The joint that moves `link` directly, unless it is fixed to the ground.
pub(crate) fn moving_joint(tree: &Tree, link: usize) -> Option<usize> {
    let links = tree.links();
    std::iter::successors(Some(link), |&link| links[link].parent).find_map(|link| links[link].joint)
}

impl Unknowns {
    pub fn new(arm: &FittedArm, tree: &Tree, orders: &'static [u32]) -> Self {
        let (mut all, mut links, mut link_names) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |owner: &str, (key, unit): (&str, &'static str), nominal, prior: [f64; 3]| {
            all.push(Unknown {
                owner: owner.to_owned(),
                key: key.to_owned(),
                unit,
                nominal,
                spread: prior[0],
                min: prior[1],
                max: prior[2],
            });
        };
        let free = |spread: f64| [spread, f64::NEG_INFINITY, f64::INFINITY];
        let bodies = inertials(&arm.urdf).unwrap_or_default();
        let inertial = |link: usize| {
            bodies
                .get(&tree.links()[link].name)
                .copied()
                .unwrap_or_default()
        };
        let (mut moving_mass, mass) = (0.0, |link: &usize| inertial(*link).mass);
        for joint in 0..tree.joints().len() {
            let members =
                (0..tree.links().len()).filter(|&it| moving_joint(tree, it) == Some(joint));
            let heaviest = members.rev().max_by(|a, b| mass(a).total_cmp(&mass(b)));
            let index = heaviest.unwrap_or_default();
            let (link, given) = (&tree.links()[index], inertial(index));
            let regularised = body::regularised(&given);
            for (key, nominal) in body::KEYS.into_iter().zip(body::from_central(&regularised)) {
                let spread = (key.0 == "mass").then_some(MASS_SPREAD * nominal);
                let prior = free(spread.unwrap_or(f64::INFINITY));
                add(&format!("link.{}", link.name), key, nominal, prior);
            }
            moving_mass += regularised.mass;
            links.push((index, body::from_central(&given)));
            link_names.push(link.name.clone());
        }
        let prior = [0.3 * moving_mass, 0.0, PayloadSpec::MAX_MASS];
        add("payload", ("mass", "kg"), arm.payload.mass, prior);
        for (key, nominal) in ["center_x", "center_y", "center_z"]
            .into_iter()
            .zip(arm.payload.center)
        {
            add("payload", (key, "m"), nominal, [0.1, -10.0, 10.0]);
        }
        for (at, joint) in arm.joints.iter().enumerate() {
            let (owner, mut drive) = (format!("joint.{}", joint.name), joint.drive.clone());
            let (rated, calibration) = (drive.gear.rated_torque, arm.calibration(at));
            let unit = |rotary| arm.unit(at, rotary);
            if let Some(given) = calibration.prediction.torque_sensor {
                let prior = [OFFSET_SPREAD * sensor::range(&drive), -1e5, 1e5];
                let key = ("prediction.torque_sensor.offset", unit("N·m"));
                add(&owner, key, given.offset, prior);
                continue;
            }
            for scalar in &SCALARS {
                let nominal = *(scalar.field)(&mut drive);
                let is_rotary = scalar.key.starts_with("motor.");
                add(
                    &owner,
                    (
                        scalar.key,
                        if is_rotary {
                            scalar.unit
                        } else {
                            unit(scalar.unit)
                        },
                    ),
                    nominal,
                    (scalar.prior)(nominal, rated),
                );
            }
            for (tap, nominal) in calibration.prediction.reaction.into_iter().enumerate() {
                let key = format!("prediction.reaction.{tap}");
                let prior = [300.0 * drive.rotor_inertia(), -1e7, 1e7];
                add(&owner, (&key, unit("N·m·s/rad")), nominal, prior);
            }
            for &order in orders {
                let waves = [("sin", libm::cos as fn(f64) -> f64), ("cos", libm::sin)];
                for (name, fraction) in waves {
                    let terms = calibration.ripple.iter().filter(|term| term.order == order);
                    let nominal: f64 = terms
                        .map(|term| term.amplitude * fraction(term.phase))
                        .sum();
                    let key = format!("ripple.{order}.{name}");
                    add(
                        &owner,
                        (&key, unit("N·m")),
                        nominal,
                        [0.01 * rated, -7e3, 7e3],
                    );
                }
            }
        }
        Self {
            all,
            arm: arm.clone(),
            links,
            orders,
            has_torque_sensors: sensor::has_torque_sensors(arm),
            link_names,
        }
    }

    pub fn nominal(&self) -> DVector<f64> {
        DVector::from_iterator(self.all.len(), self.all.iter().map(|it| it.nominal))
    }

    pub(super) fn of_link(&self, body: usize) -> Range<usize> {
        10 * body..10 * (body + 1)
    }

    pub(super) fn of_payload(&self) -> Range<usize> {
        10 * self.links.len()..10 * self.links.len() + 4
    }

    pub(super) fn of_joint(&self, joint: usize) -> Range<usize> {
        let count = match self.has_torque_sensors {
            true => 1,
            false => SCALARS.len() + 3 + 2 * self.orders.len(),
        };
        let start = self.of_payload().end + joint * count;
        start..start + count
    }

    /// The index of the sine of each order of a joint's ripple. Its cosine follows it.
    pub(super) fn of_ripple(&self, joint: usize) -> impl Iterator<Item = usize> + use<> {
        self.of_joint(joint).skip(SCALARS.len() + 3).step_by(2)
    }

    pub(super) fn payload(&self, values: &DVector<f64>) -> PayloadSpec {
        let own = &values.as_slice()[self.of_payload()];
        PayloadSpec {
            mass: own[0],
            center: [own[1], own[2], own[3]],
            ..self.arm.payload
        }
    }

    fn drive(&self, joint: usize, values: &DVector<f64>) -> (JointSpec, Calibration) {
        let mut drive = self.arm.joints[joint].drive.clone();
        let mut calibration = self.arm.calibration(joint).clone();
        if let Some(sensor) = &mut calibration.prediction.torque_sensor {
            sensor.offset = values[self.of_joint(joint).start];
            return (drive, calibration);
        }
        let (scalars, rest) = values.as_slice()[self.of_joint(joint)].split_at(SCALARS.len());
        for (scalar, value) in SCALARS.iter().zip(scalars) {
            *(scalar.field)(&mut drive) = *value;
        }
        calibration.prediction.reaction.copy_from_slice(&rest[..3]);
        (calibration.ripple).retain(|term| !self.orders.contains(&term.order));
        let terms = self.orders.iter().zip(rest[3..].chunks(2));
        let terms = terms.map(|(&order, pair)| harmonic(order, pair[0], pair[1]));
        (calibration.ripple).extend(terms.filter(|term| term.amplitude > 0.0));
        (drive, calibration)
    }

    pub(super) fn model(&self, joint: usize, values: &DVector<f64>) -> JointModel {
        let (drive, calibration) = self.drive(joint, values);
        JointModel::new(&drive, &calibration)
    }

    /// The arm that `values` describe. A link with nothing changed stays as it was written.
    pub(super) fn arm(&self, values: &DVector<f64>) -> Result<FittedArm, OutOfRange> {
        let (mut arm, nominal) = (self.arm.clone(), self.nominal());
        let changed = self.link_names.iter().enumerate().filter_map(|(at, name)| {
            let own = &values.as_slice()[self.of_link(at)];
            (*own != nominal.as_slice()[self.of_link(at)])
                .then(|| (name.as_str(), body::to_central(own)))
        });
        let urdf = replace_inertials(&arm.urdf, &changed.collect::<Vec<_>>());
        arm.urdf = urdf.map_err(|error| OutOfRange {
            key: "urdf".into(),
            message: error.message,
            help: error.help,
        })?;
        arm.payload = self.payload(values);
        for at in 0..arm.joints.len() {
            (arm.joints[at].drive, *arm.calibration_mut(at)) = self.drive(at, values);
        }
        Ok(arm)
    }
}

/// The term that is `sine`·sin + `cosine`·cos.
pub(super) fn harmonic(order: u32, sine: f64, cosine: f64) -> Harmonic {
    Harmonic {
        order,
        amplitude: libm::hypot(sine, cosine),
        phase: libm::atan2(cosine, sine),
    }
}
