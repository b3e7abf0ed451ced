//! The predictor's model at given parameter values, with its derivative with respect to each
//! unknown.

use nalgebra::{DMatrix, DVector};

use super::body::{self, Body};
use super::unknowns::{SCALARS, Unknowns};
use crate::predictor::{JointModel, Links};
use crate::{JointPrediction, PayloadChange, Predictor, Smoothed};

/// The finite-difference step, as a fraction of an unknown's prior standard deviation.
const DIFFERENCE_STEP: f64 = 0.03;

/// A joint model, and copies with one unknown perturbed. Each keeps its own friction state.
#[derive(Clone)]
struct PerturbedJoint {
    model: JointModel,
    temperature: Option<f64>,
    /// The index of the unknown, the step, and the perturbed model.
    perturbed: Vec<(usize, f64, JointModel)>,
}

/// One joint at one row.
#[derive(Clone, Default)]
pub(crate) struct Point {
    pub prediction: JointPrediction,
    /// The indices of the relevant unknowns in ascending order, each with the derivative of the
    /// motor torque.
    pub derivatives: Vec<(usize, f64)>,
    /// How much of the links' torque is due to changes in the links themselves.
    pub link_change: f64,
}

/// Follows rows in order, as the predictor would with these values.
#[derive(Clone)]
pub(crate) struct Linearisation<'a> {
    unknowns: &'a Unknowns,
    /// The nominal links. Torque is linear in the inertial parameters, so changes are superposed.
    links: Links,
    tool: usize,
    changes: Vec<Body>,
    /// The change in the payload as a body, and the derivative of that with respect to each of its
    /// unknowns.
    payload: (Body, [Body; 4]),
    /// How the log says that the payload of the next row differs from that.
    pub payload_change: PayloadChange,
    joints: Vec<PerturbedJoint>,
    points: Vec<Point>,
}

fn dot(a: &Body, b: &Body) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Linearisation<'a> {
    pub fn new(
        unknowns: &'a Unknowns,
        (links, tool): (Links, usize),
        values: &DVector<f64>,
    ) -> Self {
        let perturbed = |at: usize, by: f64| {
            let mut values = values.clone();
            values[at] += by;
            values
        };
        let carried =
            |values: &DVector<f64>| body::from_central(&unknowns.payload(values).payload());
        let difference_quotient = |to: &[f64], from: &Body, over: f64| -> Body {
            std::array::from_fn(|at| (to[at] - from[at]) / over)
        };
        let (now, first) = (carried(values), unknowns.of_payload().start);
        let slope =
            |at: usize| difference_quotient(&carried(&perturbed(first + at, 1e-6)), &now, 1e-6);
        let models = |joint: usize| {
            let indices = unknowns.of_joint(joint).take(SCALARS.len());
            let indices = indices.filter(|_| !unknowns.has_torque_sensors);
            let copies = indices.map(|at| {
                let by = DIFFERENCE_STEP * unknowns.all[at].spread;
                (at, by, unknowns.model(joint, &perturbed(at, by)))
            });
            PerturbedJoint {
                model: unknowns.model(joint, values),
                temperature: None,
                perturbed: copies.collect(),
            }
        };
        let changes = unknowns.links.iter().enumerate().map(|(at, (_, given))| {
            difference_quotient(&values.as_slice()[unknowns.of_link(at)], given, 1.0)
        });
        let payload_change = difference_quotient(&now, &carried(&unknowns.nominal()), 1.0);
        Self {
            unknowns,
            links,
            tool,
            changes: changes.collect(),
            payload: (payload_change, std::array::from_fn(slope)),
            payload_change: PayloadChange::default(),
            joints: (0..unknowns.arm.joints.len()).map(models).collect(),
            points: vec![Point::default(); unknowns.arm.joints.len()],
        }
    }

    /// Sets the temperatures. A joint without one uses its initial temperature.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        let joints = self.joints.iter_mut().zip(&self.unknowns.arm.joints);
        for (at, (models, joint)) in joints.enumerate() {
            let given = temperatures
                .get(at)
                .filter(|it| Predictor::TEMPERATURES.contains(*it));
            let temperature = *given.unwrap_or(&joint.drive.thermal.initial);
            if models.temperature.replace(temperature) != Some(temperature) {
                let perturbed = models.perturbed.iter_mut().map(|it| &mut it.2);
                for model in perturbed.chain([&mut models.model]) {
                    model.friction.set_temperature(temperature);
                }
            }
        }
    }

    /// Advances to `row`.
    pub fn advance(&mut self, row: &Smoothed) -> &[Point] {
        let (unknowns, points) = (self.unknowns, &mut self.points);
        self.links.update(&row.joints);
        for (point, &torque) in points.iter_mut().zip(&self.links.torque) {
            point.derivatives.clear();
            (point.prediction.links, point.link_change) = (torque, 0.0);
        }
        for (at, ((link, _), change)) in unknowns.links.iter().zip(&self.changes).enumerate() {
            self.links.sensitivities(*link, |joint, per| {
                points[joint].link_change += dot(&per, change);
                points[joint]
                    .derivatives
                    .extend(unknowns.of_link(at).zip(per));
            });
        }
        let (change, derivatives) = &self.payload;
        self.links.sensitivities(self.tool, |joint, per| {
            points[joint].prediction.links += dot(&per, change) + self.payload_change.torque(&per);
            let derivatives = derivatives.iter().map(|slope| dot(&per, slope));
            (points[joint].derivatives).extend(unknowns.of_payload().zip(derivatives));
        });

        for (joint, (point, models)) in points.iter_mut().zip(&mut self.joints).enumerate() {
            let (load, motion) = (
                point.prediction.links + point.link_change,
                &row.joints[joint],
            );
            point.prediction = models.model.predict(row, joint, load);
            if unknowns.has_torque_sensors {
                (point.derivatives).push((unknowns.of_joint(joint).start, 1.0));
                continue;
            }
            let JointPrediction {
                rotor,
                dry,
                drag,
                load_slope,
                ..
            } = point.prediction;
            for (_, slope) in &mut point.derivatives {
                *slope *= load_slope;
            }
            for (at, by, model) in &mut models.perturbed {
                let friction = model.advance_friction(row, joint, load);
                let torque = model.rotor(motion) + friction.dry + friction.drag;
                point
                    .derivatives
                    .push((*at, (torque - (rotor + dry + drag)) / *by));
            }
            let ripple = models.model.waves(unknowns.orders, motion, load);
            let indices = unknowns.of_joint(joint).skip(SCALARS.len());
            (point.derivatives).extend(indices.zip(motion.speed_ripple.into_iter().chain(ripple)));
        }
        points
    }
}

impl Point {
    /// Adds this row's Fisher information, times `weight`, to the lower triangle of `information`.
    pub fn add_information(&self, weight: f64, information: &mut DMatrix<f64>) {
        let size = information.nrows();
        for (count, &(at, slope)) in self.derivatives.iter().enumerate() {
            let (column, scaled) = (&mut information.as_mut_slice()[at * size..], weight * slope);
            if scaled != 0.0 {
                for &(row, other) in &self.derivatives[count..] {
                    column[row] += scaled * other;
                }
            }
        }
    }
}
