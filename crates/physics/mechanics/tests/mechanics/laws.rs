//! Identities that must hold for any tree.

use nalgebra::{DMatrix, DVector, Isometry3, Matrix3, Vector3, Vector6};
use twinstep_mechanics::*;

use crate::{BRANCHED, UR5, UR10E, assert_close, posture, torque, tree, values};

fn load() -> Payload {
    Payload {
        mass: 1.5,
        center: Vector3::new(0.02, -0.03, 0.1),
        inertia: Matrix3::new(0.02, 0.001, 0.0, 0.001, 0.03, -0.002, 0.0, -0.002, 0.025),
    }
}

fn tilt() -> Isometry3<f64> {
    pose_from_xyz_rpy([1.0, -2.0, 0.5, 0.4, 1.9, -0.7])
}

/// Runs `law` on tilted, loaded trees, with positions, speeds and accelerations.
fn for_each_state(law: impl Fn(&Tree, [&[f64]; 3])) {
    for (urdf, tool) in [(BRANCHED, "tip"), (UR5, "tool0"), (UR10E, "flange")] {
        let mut tree = tree(urdf);
        tree.set_mounting(tilt());
        tree.set_payload(tree.link(tool).unwrap(), &load());
        for seed in 0..20 {
            let [q, qd, qdd] = [0, 1, 2].map(|k| values(&tree, 3 * seed + k));
            law(&tree, [&q, &qd, &qdd]);
        }
    }
}

fn mass(tree: &Tree, q: &[f64]) -> DMatrix<f64> {
    let mut matrix = DMatrix::repeat(q.len(), q.len(), f64::NAN);
    let scratch = &mut Scratch::new(tree);
    mass_matrix(tree, &posture(tree, q), scratch, matrix.as_mut_slice());
    matrix
}

fn columns(tree: &Tree, q: &[f64], link: usize) -> Vec<Vector6<f64>> {
    let mut columns = vec![Vector6::repeat(f64::NAN); q.len()];
    jacobian(tree, &posture(tree, q), link, &mut columns);
    columns
}

fn vector(values: &[f64]) -> DVector<f64> {
    DVector::from_column_slice(values)
}

#[test]
fn the_mass_matrix_agrees_with_inverse_dynamics() {
    for_each_state(|tree, [q, qd, qdd]| {
        let bias = torque(tree, q, qd, &vec![0.0; q.len()]);
        let expected = mass(tree, q) * vector(qdd) + vector(&bias);
        assert_close(&torque(tree, q, qd, qdd), expected.as_slice(), 1e-12);
    });
}

#[test]
fn forward_dynamics_inverts_inverse_dynamics() {
    for_each_state(|tree, [q, qd, qdd]| {
        let (applied, scratch) = (torque(tree, q, qd, qdd), &mut Scratch::new(tree));
        let mut found = vec![0.0; q.len()];
        forward_dynamics(tree, &posture(tree, q), qd, &applied, scratch, &mut found).unwrap();
        assert_close(&found, qdd, 1e-12);
    });
}

#[test]
fn kinetic_energy_is_the_quadratic_form_of_the_mass_matrix() {
    for_each_state(|tree, [q, qd, _]| {
        let energy = kinetic_energy(tree, &posture(tree, q), qd, &mut Scratch::new(tree));
        let expected = 0.5 * vector(qd).dot(&(mass(tree, q) * vector(qd)));
        assert_close(&[energy], &[expected], 1e-12);
    });
}

#[test]
fn joint_power_is_the_rate_of_change_of_energy() {
    for_each_state(|tree, [q, qd, qdd]| {
        let energy = |time: f64| {
            let posture = posture(tree, (vector(q) + vector(qd) * time).as_slice());
            let qd = vector(qd) + vector(qdd) * time;
            kinetic_energy(tree, &posture, qd.as_slice(), &mut Scratch::new(tree))
                + potential_energy(tree, &posture)
        };
        let power = vector(&torque(tree, q, qd, qdd)).dot(&vector(qd));
        assert_close(&[(energy(1e-6) - energy(-1e-6)) / 2e-6], &[power], 1e-7);
    });
}

#[test]
fn the_jacobian_of_every_link_is_the_derivative_of_its_pose() {
    for_each_state(|tree, [q, ..]| {
        for link in 0..tree.links().len() {
            for (joint, column) in columns(tree, q, link).iter().enumerate() {
                let [before, after] = [-1e-6, 1e-6].map(|change| {
                    let mut q = q.to_vec();
                    q[joint] += change;
                    posture(tree, &q).world_from_link(tree, link)
                });
                let linear = (after.translation.vector - before.translation.vector) / 2e-6;
                let angular = (after.rotation / before.rotation).scaled_axis() / 2e-6;
                assert_close(&column.as_slice()[..3], linear.as_slice(), 1e-8);
                assert_close(&column.as_slice()[3..], angular.as_slice(), 1e-8);
            }
        }
    });
}

#[test]
fn the_transforms_between_links_chain_to_their_poses() {
    for_each_state(|tree, [q, ..]| {
        let mut poses = Vec::new();
        for (index, link) in tree.links().iter().enumerate() {
            let above = link
                .parent
                .map_or(Isometry3::identity(), |parent| poses[parent]);
            poses.push(above * tree.parent_from_link(index, q));
            let [chained, direct] = [poses[index], posture(tree, q).world_from_link(tree, index)]
                .map(|pose| pose.to_matrix());
            assert_close(chained.as_slice(), direct.as_slice(), 1e-12);
        }
    });
}

#[test]
fn a_wrench_adds_the_transposed_jacobian() {
    for_each_state(|tree, [q, before, _]| {
        let wrench = Vector6::new(3.0, -8.0, 20.0, 0.5, 1.5, -2.0);
        for link in 0..tree.links().len() {
            let mut found = before.to_vec();
            add_wrench_torque(tree, &posture(tree, q), link, &wrench, &mut found);
            let columns = columns(tree, q, link);
            let expected = columns.iter().zip(before).map(|(c, b)| b + c.dot(&wrench));
            assert_close(&found, &expected.collect::<Vec<_>>(), 1e-12);
        }
    });
}

#[test]
fn a_payload_acts_as_a_fixed_link_and_replaces_the_previous_payload() {
    let inertial = r#"<link name="tip"><inertial><origin xyz="0.02 -0.03 0.1"/><mass value="1.5"/>
        <inertia ixx="0.02" ixy="0.001" iyy="0.03" iyz="-0.002" izz="0.025"/></inertial></link>"#;
    let welded = tree(&BRANCHED.replace(r#"<link name="tip"/>"#, inertial));
    let (bare, mut loaded) = (tree(BRANCHED), tree(BRANCHED));
    let [q, qd, qdd] = [1, 2, 3].map(|seed| values(&bare, seed));
    let needed = |tree: &Tree| torque(tree, &q, &qd, &qdd);
    for link in ["boom", "tip", "tip"] {
        loaded.set_payload(bare.link(link).unwrap(), &load());
    }
    assert_close(&needed(&loaded), &needed(&welded), 1e-12);
    loaded.set_payload(0, &Payload::default());
    assert_eq!(needed(&loaded), needed(&bare));
}

#[test]
fn ceiling_mounting_equals_reversed_gravity() {
    let (mut hung, mut upright) = (tree(UR5), tree(UR5));
    hung.set_mounting(pose_from_xyz_rpy([
        1e6,
        2.0,
        3.0,
        std::f64::consts::PI,
        0.0,
        0.8,
    ]));
    upright.set_gravity(-9.81);
    let [q, qd, qdd] = [1, 2, 3].map(|seed| values(&hung, seed));
    assert_close(
        &torque(&hung, &q, &qd, &qdd),
        &torque(&upright, &q, &qd, &qdd),
        1e-12,
    );
}

#[test]
fn rpy_rotates_about_fixed_x_then_y_then_z() {
    let expected = nalgebra::Rotation3::from_euler_angles(0.4, 1.9, -0.7);
    let found = tilt().rotation.to_rotation_matrix();
    assert_close(
        found.matrix().as_slice(),
        expected.matrix().as_slice(),
        1e-15,
    );
}

#[test]
fn a_joint_that_moves_no_mass_is_named() {
    let on_the_axis = r#"<inertial><origin xyz="0.1 0.2 0.3"/><mass value="2"/></inertial>"#;
    for inertial in ["", on_the_axis] {
        let tree = tree(&format!(
            r#"<robot><link name="a"/><link name="b">{inertial}</link>
               <joint name="spindle" type="continuous">
               <parent link="a"/><child link="b"/><axis xyz="1 2 3"/></joint></robot>"#
        ));
        for seed in 0..20 {
            let (posture, scratch) = (
                posture(&tree, &values(&tree, seed)),
                &mut Scratch::new(&tree),
            );
            let error = forward_dynamics(&tree, &posture, &[0.0], &[1.0], scratch, &mut [0.0]);
            assert_eq!(error.unwrap_err().joint, "spindle");
        }
    }
}

#[test]
fn the_solver_accepts_only_positive_definite_systems() {
    for n in 0..10 {
        let root = DMatrix::from_fn(n, n, |i, j| libm::sin((i * i + 5 * j * j + i * j) as f64));
        let mut matrix = &root * root.transpose() + DMatrix::identity(n, n);
        let expected = DVector::from_fn(n, |i, _| i as f64 - 2.0);
        let mut rhs = &matrix * &expected;
        assert!(solve_symmetric(matrix.as_mut_slice(), rhs.as_mut_slice()));
        assert_close(rhs.as_slice(), expected.as_slice(), 1e-12);
    }
    for mut matrix in [[1.0, 2.0, 2.0, 1.0], [1.0; 4], [0.0; 4], [f64::NAN; 4]] {
        let mut rhs = [1.0, 2.0];
        assert!(!solve_symmetric(&mut matrix, &mut rhs));
        assert_eq!(rhs, [1.0, 2.0]);
    }
}

#[test]
fn nothing_allocates_once_the_tree_is_read() {
    let mut tree = tree(BRANCHED);
    let (q, tip) = (values(&tree, 1), tree.link("tip").unwrap());
    let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
    let (mut list, mut matrix, mut columns) = ([0.0; 6], [0.0; 36], [Vector6::zeros(); 6]);
    let counted = allocation_counter::measure(|| {
        tree.set_payload(tip, &load());
        tree.set_mounting(tilt());
        posture.update(&tree, &q);
        jacobian(&tree, &posture, tip, &mut columns);
        add_wrench_torque(&tree, &posture, tip, &columns[0], &mut list);
        inverse_dynamics(&tree, &posture, &q, &q, &mut scratch, &mut list);
        forward_dynamics(&tree, &posture, &q, &q, &mut scratch, &mut list).unwrap();
        mass_matrix(&tree, &posture, &mut scratch, &mut matrix);
        assert!(solve_symmetric(&mut matrix, &mut list));
        let energy = kinetic_energy(&tree, &posture, &q, &mut scratch);
        let pose = posture.world_from_link(&tree, tip);
        std::hint::black_box((energy, potential_energy(&tree, &posture), pose));
    });
    assert_eq!(counted.count_total, 0);
}
