//! The shipped descriptions against recordings of real arms, in the folder `TWINSTEP_DATA`.

use std::path::Path;

use nalgebra::{DMatrix, DVector, Matrix3, Vector3, Vector6};
use twinstep_mechanics::{Payload, Tree};
use twinstep_needs_data::test_with_data;

use crate::{UR5, UR5E, UR10E, torque, tree};

const GEAR_RATIO: f64 = 101.0;

/// The columns of a recording, by name.
struct Log(Vec<(String, Vec<f64>)>);

impl Log {
    fn open(name: &str) -> Self {
        let folder = std::env::var_os("TWINSTEP_DATA").expect("TWINSTEP_DATA is set");
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..");
        let text = std::fs::read_to_string(root.join(folder).join(name)).unwrap();
        let mut rows = text.lines().map(|line| line.split(','));
        let names = rows.next().unwrap();
        let mut columns: Vec<_> = names.map(|name| (name.to_owned(), Vec::new())).collect();
        for row in rows {
            for (column, field) in columns.iter_mut().zip(row) {
                column.1.push(field.parse().unwrap());
            }
        }
        Self(columns)
    }

    fn column(&self, name: &str) -> &[f64] {
        &self.0.iter().find(|column| column.0 == name).unwrap().1
    }

    fn joints(&self, stem: &str) -> Vec<Vector6<f64>> {
        let columns = [0, 1, 2, 3, 4, 5].map(|joint| self.column(&format!("{stem}_{joint}")));
        let row = |row| Vector6::from_fn(|joint, _| columns[joint][row]);
        (0..columns[0].len()).map(row).collect()
    }
}

fn link_torque(tree: &Tree, [q, qd, qdd]: [Vector6<f64>; 3]) -> Vector6<f64> {
    Vector6::from_vec(torque(tree, q.as_slice(), qd.as_slice(), qdd.as_slice()))
}

fn rms(errors: impl ExactSizeIterator<Item = Vector6<f64>>) -> Vector6<f64> {
    let count = errors.len() as f64;
    let squares: Vector6<f64> = errors.map(|error| error.component_mul(&error)).sum();
    (squares / count).map(f64::sqrt)
}

fn point_mass(mass: f64, center: Vector3<f64>) -> Payload {
    let inertia = Matrix3::zeros();
    Payload {
        mass,
        center,
        inertia,
    }
}

/// The rotors' inertias at the output, from those at the motor in 1e-6 kg·m².
fn reflected(rotors: [f64; 6]) -> Vector6<f64> {
    Vector6::from(rotors) * 1e-6 * GEAR_RATIO * GEAR_RATIO
}

#[test_with_data]
fn point_masses_give_the_moments_that_a_ur5e_controller_computes() {
    let log = Log::open("ur5e/rtde_500hz.csv");
    let points = UR5E.lines().filter(|line| !line.contains("<inertia "));
    let mut tree = tree(&points.collect::<String>());
    tree.set_gravity(9.82);
    let center = Vector3::from_fn(|axis, _| log.column(&format!("payload_cog_{axis}"))[0]);
    tree.set_payload(
        tree.link("tool0").unwrap(),
        &point_mass(log.column("payload")[0], center),
    );
    let rotors = reflected([187.74, 187.74, 187.74, 20.767, 20.767, 20.767]);
    let [q, qd, qdd, moment] =
        ["q", "qd", "qdd", "moment"].map(|s| log.joints(&format!("target_{s}")));
    let error = rms((0..q.len()).map(|i| {
        link_torque(&tree, [q[i], qd[i], qdd[i]]) + rotors.component_mul(&qdd[i]) - moment[i]
    }));
    println!("rms error by joint, N·m: {:.4?}", error.as_slice());
    // The reference is 0.021 N·m for the worst joint, to three decimals.
    assert!(error.max() < 0.0215);
}

#[test_with_data]
fn gravity_gives_the_currents_of_a_ur5_at_rest() {
    let log = Log::open("ur5/poses_at_rest.csv");
    let mut tree = tree(UR5);
    // The tool's centre is 0.16 m from the axis of wrist 2, which lies d₆ behind the flange.
    tree.set_payload(
        tree.link("tool0").unwrap(),
        &point_mass(1.96, Vector3::z() * (0.16 - 0.0823)),
    );
    let torque_per_ampere = Vector6::new(0.125, 0.125, 0.125, 0.0922, 0.0922, 0.0922) * GEAR_RATIO;
    let (q, current, rest) = (
        log.joints("actual_q"),
        log.joints("actual_current"),
        Vector6::zeros(),
    );
    let predicted =
        |i: usize| link_torque(&tree, [q[i], rest, rest]).component_div(&torque_per_ampere);
    let error = rms((0..q.len()).map(|i| predicted(i) - current[i]));
    println!("rms error by joint, A: {:.4?}", error.as_slice());
    // The residual due to stiction, which is known to two decimals.
    let stiction = Vector6::new(0.27, 0.26, 0.29, 0.14, 0.12, 0.13);
    assert!((error - stiction).amax() < 0.01);
    assert!(error.norm() <= stiction.norm());
}

/// The residual of the shipped UR10e model on a recording, and the regressors to fit to it. Both
/// are in amperes, with six rows for each sample.
struct Regression {
    residual: DVector<f64>,
    terms: DMatrix<f64>,
}

/// The first terms are each joint's friction: dry, load-dependent, square-root and viscous.
const FRICTION_TERMS: usize = 24;

/// The arm with a unit mass added at each of ten points of each moving link. Weighted sums of these
/// span every correction of the links' masses, centres and inertias.
fn corrected_arms(shipped: &Tree) -> Vec<Tree> {
    let [x, y, z] = [Vector3::x(), Vector3::y(), Vector3::z()];
    let points = [Vector3::zeros(), x, y, z, -x, -y, -z, x + y, y + z, z + x];
    let moving = (0..shipped.links().len()).filter(|&link| shipped.links()[link].joint.is_some());
    let corrected = |link, point: Vector3<f64>| {
        let mut tree = shipped.clone();
        tree.set_payload(link, &point_mass(1.0, point * 0.2));
        tree
    };
    moving
        .flat_map(|link| points.map(|point| corrected(link, point)))
        .collect()
}

impl Regression {
    fn of_ur10e(log: &Log) -> Self {
        let shipped = tree(UR10E);
        let corrected = corrected_arms(&shipped);
        let torque_per_ampere =
            Vector6::new(0.11968, 0.11968, 0.098322, 0.10756, 0.10756, 0.10756) * GEAR_RATIO;
        let rotors = reflected([590.109, 590.109, 187.74, 60.0, 60.0, 60.0]);
        let [q, qd, current] = ["q", "qd", "current"].map(|s| log.joints(&format!("actual_{s}")));
        let time = log.column("timestamp");
        let mut residual = DVector::zeros(6 * q.len());
        let mut terms = DMatrix::zeros(6 * q.len(), FRICTION_TERMS + corrected.len());
        let mut dahl = Vector6::<f64>::zeros();
        for i in 0..q.len() {
            let (before, after) = (i.saturating_sub(3), (i + 3).min(q.len() - 1));
            let qdd = (qd[after] - qd[before]) / (time[after] - time[before]);
            let links = link_torque(&shipped, [q[i], qd[i], qdd]);
            let predicted = (links + rotors.component_mul(&qdd)).component_div(&torque_per_ampere);
            residual
                .rows_mut(6 * i, 6)
                .copy_from(&(current[i] - predicted));
            for j in 0..6 {
                let (travel, speed) = (q[i][j] - q[i.saturating_sub(1)][j], qd[i][j]);
                dahl[j] += (travel.signum() - dahl[j]) * (1.0 - (-travel.abs() / 3e-4).exp());
                let root = speed.abs().sqrt().copysign(speed);
                let friction = [dahl[j], dahl[j] * links[j].abs(), root, speed];
                terms
                    .view_mut((6 * i + j, 4 * j), (1, 4))
                    .copy_from_slice(&friction);
            }
            for (k, tree) in corrected.iter().enumerate() {
                let change = (link_torque(tree, [q[i], qd[i], qdd]) - links)
                    .component_div(&torque_per_ampere);
                terms
                    .view_mut((6 * i, FRICTION_TERMS + k), (6, 1))
                    .copy_from(&change);
            }
        }
        Self { residual, terms }
    }

    /// The rms error of each joint's current with the first terms weighted by `parameters`.
    fn error(&self, parameters: &DVector<f64>) -> Vector6<f64> {
        let remaining = &self.residual - self.terms.columns(0, parameters.len()) * parameters;
        rms(remaining
            .as_slice()
            .chunks(6)
            .map(Vector6::from_column_slice))
    }

    /// Least squares on the first `count` terms, with each joint's rows divided by its `noise`.
    /// There is one fit for each ridge penalty in `ridges`, which regularises the links towards
    /// their shipped values.
    fn fits(&self, count: usize, noise: Vector6<f64>, ridges: &[f64]) -> Vec<DVector<f64>> {
        let terms = self.terms.columns(0, count);
        let weighted = terms.map_with_location(|row, _, term| term / noise[row % 6].powi(2));
        let (normal, rhs) = (weighted.tr_mul(&terms), weighted.tr_mul(&self.residual));
        let fit = |&ridge: &f64| {
            let penalty =
                DVector::from_fn(count, |k, _| if k < FRICTION_TERMS { 1.0 } else { ridge });
            let normal = &normal + DMatrix::from_diagonal(&penalty);
            normal.cholesky().unwrap().solve(&rhs)
        };
        ridges.iter().map(fit).collect()
    }
}

#[test_with_data]
fn fitting_one_ur10e_log_lowers_the_error_on_another() {
    let training = Log::open("ur10e/fit_a.csv");
    let training = Regression::of_ur10e(&training);
    let [tuning, held_out] =
        ["ur10e/fit_b.csv", "ur10e/check.csv"].map(|name| Regression::of_ur10e(&Log::open(name)));
    let friction = training
        .fits(FRICTION_TERMS, Vector6::repeat(1.0), &[1.0])
        .remove(0);
    let gain = |log: &Regression, fit: &DVector<f64>| {
        log.error(fit).component_div(&log.error(&friction)).mean()
    };

    // The ridge penalty is chosen on a validation log, so the test log stays held out.
    let ridges = [1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let fits = training.fits(training.terms.ncols(), training.error(&friction), &ridges);
    let corrected = fits
        .iter()
        .min_by(|a, b| gain(&tuning, a).total_cmp(&gain(&tuning, b)))
        .unwrap();

    let [before, between, after] =
        [&DVector::zeros(1), &friction, corrected].map(|fit| held_out.error(fit));
    println!("rms error by joint, A: links {before:.3?}, friction {between:.3?}, all {after:.3?}");
    assert!(after < before / 2.0);
    assert!(gain(&held_out, corrected) < 1.0);
}
