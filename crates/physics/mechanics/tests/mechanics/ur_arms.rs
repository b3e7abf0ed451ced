//! The shipped descriptions against the maker's Denavit-Hartenberg tables.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{Isometry3, Vector3};

use crate::{UR5, UR5E, UR10E, assert_close, posture, tree, values};

/// The description, a₂ and a₃, then d₁, d₄, d₅ and d₆.
const ARMS: [(&str, [f64; 6]); 3] = [
    (UR5, [-0.425, -0.39225, 0.089159, 0.10915, 0.09465, 0.0823]),
    (UR5E, [-0.425, -0.3922, 0.1625, 0.1333, 0.0997, 0.0996]),
    (
        UR10E,
        [-0.6127, -0.57155, 0.1807, 0.17415, 0.11985, 0.11655],
    ),
];

#[test]
fn base_to_tool0_is_the_makers_model() {
    for (urdf, [a2, a3, d1, d4, d5, d6]) in ARMS {
        let tree = tree(urdf);
        let (a, d) = ([0.0, a2, a3, 0.0, 0.0, 0.0], [d1, 0.0, 0.0, d4, d5, d6]);
        let alpha = [FRAC_PI_2, 0.0, 0.0, FRAC_PI_2, -FRAC_PI_2, 0.0];
        for seed in 0..20 {
            let q = values(&tree, seed);
            let expected = (0..6).fold(Isometry3::identity(), |pose, i| {
                pose * Isometry3::new(Vector3::z() * d[i], Vector3::z() * q[i])
                    * Isometry3::new(Vector3::x() * a[i], Vector3::x() * alpha[i])
            });
            let pose = |name| posture(&tree, &q).world_from_link(&tree, tree.link(name).unwrap());
            let found = pose("base").inverse() * pose("tool0");
            assert_close(
                found.to_matrix().as_slice(),
                expected.to_matrix().as_slice(),
                1e-12,
            );
            let (out, along) = (pose("flange") * Vector3::x(), pose("tool0") * Vector3::z());
            assert_close(out.as_slice(), along.as_slice(), 1e-12);
        }
    }
}

#[test]
fn joints_and_frames_have_the_drivers_names() {
    for (urdf, _) in ARMS {
        let tree = tree(urdf);
        let names: Vec<_> = tree.joints().iter().map(|joint| &joint.name[..]).collect();
        let stems = [
            "shoulder_pan",
            "shoulder_lift",
            "elbow",
            "wrist_1",
            "wrist_2",
            "wrist_3",
        ];
        assert_eq!(names, stems.map(|stem| format!("{stem}_joint")));
        let root = if urdf == UR5E { "world" } else { "base_link" };
        assert_eq!(tree.links()[0].name, root);
        let half_turn = Isometry3::rotation(Vector3::z() * PI).to_matrix();
        for name in ["base", "base_link_inertia"] {
            let found = tree.parent_from_link(tree.link(name).unwrap(), &[0.0; 6]);
            assert_close(found.to_matrix().as_slice(), half_turn.as_slice(), 1e-12);
        }
        assert_eq!(tree.warnings(), []);
    }
}
