//! The predictor's own model at some values of the unknowns, with its slope along each.

use nalgebra::{DMatrix, DVector};

use super::body::{self, Body};
use super::unknowns::{SCALARS, Unknowns};
use crate::predictor::{JointModel, Links};
use crate::{JointPrediction, Predictor, Smoothed};

/// Slopes are taken over this share of an unknown's spread.
const NUDGE: f64 = 0.03;

/// A joint, and copies of it with one unknown nudged. Each keeps its own memory.
#[derive(Clone)]
struct Family {
    model: JointModel,
    temperature: Option<f64>,
    /// With the place of the unknown, and the nudge.
    nudged: Vec<(usize, f64, JointModel)>,
}

/// One joint at one row.
#[derive(Clone, Default)]
pub(crate) struct Point {
    pub prediction: JointPrediction,
    /// The places of the unknowns that matter, rising, each with the slope of the motor's torque.
    pub slopes: Vec<(usize, f64)>,
    /// How much of the links' torque is due to changes in the links themselves.
    pub link_change: f64,
}

/// Follows rows in order, as the predictor would with these values.
#[derive(Clone)]
pub(crate) struct Trial<'a> {
    unknowns: &'a Unknowns,
    /// As nominal. Torque is linear in each body, so the changes are added on.
    links: Links,
    tool: usize,
    changes: Vec<Body>,
    /// The change in the payload as a body, and the slope of that along each of its unknowns.
    payload: (Body, [Body; 4]),
    families: Vec<Family>,
    points: Vec<Point>,
}

fn dot(a: &Body, b: &Body) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Trial<'a> {
    pub fn new(
        unknowns: &'a Unknowns,
        (links, tool): (Links, usize),
        values: &DVector<f64>,
    ) -> Self {
        let nudged = |at: usize, by: f64| {
            let mut values = values.clone();
            values[at] += by;
            values
        };
        let carried =
            |values: &DVector<f64>| body::from_central(&unknowns.payload(values).payload());
        let between = |to: &[f64], from: &Body, over: f64| -> Body {
            std::array::from_fn(|at| (to[at] - from[at]) / over)
        };
        let (now, first) = (carried(values), unknowns.of_payload().start);
        let slope = |at: usize| between(&carried(&nudged(first + at, 1e-6)), &now, 1e-6);
        let family = |joint: usize| {
            let places = unknowns.of_joint(joint).take(SCALARS.len());
            let copies = places.map(|at| {
                let by = NUDGE * unknowns.all[at].spread;
                (at, by, unknowns.model(joint, &nudged(at, by)))
            });
            Family {
                model: unknowns.model(joint, values),
                temperature: None,
                nudged: copies.collect(),
            }
        };
        let changes =
            unknowns.links.iter().enumerate().map(|(at, (_, given))| {
                between(&values.as_slice()[unknowns.of_link(at)], given, 1.0)
            });
        let payload_change = between(&now, &carried(&unknowns.nominal()), 1.0);
        Self {
            unknowns,
            links,
            tool,
            changes: changes.collect(),
            payload: (payload_change, std::array::from_fn(slope)),
            families: (0..unknowns.links.len()).map(family).collect(),
            points: vec![Point::default(); unknowns.links.len()],
        }
    }

    /// Sets the temperatures. A joint that is given none has that at which a run starts.
    pub fn warm(&mut self, temperatures: &[f64]) {
        let joints = self.families.iter_mut().zip(&self.unknowns.arm.joints);
        for (at, (family, joint)) in joints.enumerate() {
            let given = temperatures
                .get(at)
                .filter(|it| Predictor::TEMPERATURES.contains(*it));
            let temperature = *given.unwrap_or(&joint.drive.thermal.initial);
            if family.temperature.replace(temperature) != Some(temperature) {
                let nudged = family.nudged.iter_mut().map(|it| &mut it.2);
                for model in nudged.chain([&mut family.model]) {
                    model.friction.set_temperature(temperature);
                }
            }
        }
    }

    /// Moves on to `row`.
    pub fn advance(&mut self, row: &Smoothed) -> &[Point] {
        let (unknowns, points) = (self.unknowns, &mut self.points);
        self.links.update(&row.joints);
        for (point, &torque) in points.iter_mut().zip(&self.links.torque) {
            point.slopes.clear();
            (point.prediction.links, point.link_change) = (torque, 0.0);
        }
        for (at, ((link, _), change)) in unknowns.links.iter().zip(&self.changes).enumerate() {
            self.links.sensitivities(*link, |joint, per| {
                points[joint].link_change += dot(&per, change);
                points[joint].slopes.extend(unknowns.of_link(at).zip(per));
            });
        }
        let (change, slopes) = &self.payload;
        self.links.sensitivities(self.tool, |joint, per| {
            points[joint].prediction.links += dot(&per, change);
            let slopes = slopes.iter().map(|slope| dot(&per, slope));
            (points[joint].slopes).extend(unknowns.of_payload().zip(slopes));
        });

        for (joint, (point, family)) in points.iter_mut().zip(&mut self.families).enumerate() {
            let (load, motion) = (
                point.prediction.links + point.link_change,
                &row.joints[joint],
            );
            point.prediction = family.model.predict(row, joint, load);
            let JointPrediction {
                rotor,
                dry,
                drag,
                load_slope,
                ..
            } = point.prediction;
            for (_, slope) in &mut point.slopes {
                *slope *= load_slope;
            }
            for (at, by, model) in &mut family.nudged {
                let friction = model.resist(row, joint, load);
                let torque = model.rotor(motion) + friction.dry + friction.drag;
                point
                    .slopes
                    .push((*at, (torque - (rotor + dry + drag)) / *by));
            }
            let ripple = family.model.waves(unknowns.orders, motion, load);
            let places = unknowns.of_joint(joint).skip(SCALARS.len());
            (point.slopes).extend(places.zip(motion.flutter.into_iter().chain(ripple)));
        }
        points
    }
}

impl Point {
    /// Adds what this tells of the unknowns, with `weight`, to the lower triangle of `information`.
    pub fn inform(&self, weight: f64, information: &mut DMatrix<f64>) {
        let size = information.nrows();
        for (count, &(at, slope)) in self.slopes.iter().enumerate() {
            let (column, scaled) = (&mut information.as_mut_slice()[at * size..], weight * slope);
            if scaled != 0.0 {
                for &(row, other) in &self.slopes[count..] {
                    column[row] += scaled * other;
                }
            }
        }
    }
}
