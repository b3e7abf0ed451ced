//! The flexspline at rest: pushed onto its wave generator, and under load.

use std::f64::consts::{PI, TAU};

use twinstep::test_insertion;
use twinstep_drives::{Bending, Flaw, GearSpec, Insertion, LoadSharing};

use crate::bench::{Bench, largest_difference, mean, peak};
use crate::teeth::{BASE, WRIST_3, assert_near};

fn gear_of(joint: usize) -> GearSpec {
    Bench::new(&[]).arm.joints[joint].drive.gear.clone()
}

#[test]
fn insertion_reproduces_the_thesis() {
    let test = test_insertion("hfus25", Bending::Thesis, None).unwrap();
    // The thesis prints the first. It only plots the others, which are from a separate solver.
    assert_near(test.peak_contact_force, 538.8, 0.005);
    assert_near(test.min_link_force, 2278.0, 0.005);
    assert_near(test.max_link_force, 8044.0, 0.005);
    assert!(largest_difference(&test.semi_axes, &[30.995e-3, 30.413e-3]) < 1e-6);
    assert_eq!(test.teeth_in_contact, 82);
}

#[test]
fn insertion_by_curvature_matches_a_separate_solver() {
    let test = test_insertion("hfus25", Bending::Curvature, None).unwrap();
    assert_near(test.total_contact_force, 939.0, 0.005);
    assert_near(test.min_link_force, 146.0, 0.005);
    assert_near(test.max_link_force, 153.0, 0.005);
    assert_eq!(format!("{:.1}", test.peak_contact_force), "5.2");
}

#[test]
fn a_ring_is_stretched_by_the_longer_perimeter_of_its_ellipse() {
    let (radius, links, contact) = (30.65e-3, 5e9, 1e8);
    for deflection in [2e-4, 5e-4, 1e-3, 2e-3] {
        let ring = Insertion::solve(&gear_of(BASE), Bending::Curvature, deflection).unwrap();
        let longer = 0.5 * PI * deflection * deflection / radius;
        let compliance = 200.0 / links + TAU * TAU / (200.0 * contact);
        assert_near(mean(&ring.link_forces), longer / compliance, 0.01);
    }
}

#[test]
fn insertion_finds_rest_at_any_deflection_and_its_forces_rise_with_it() {
    let gear = gear_of(BASE);
    for bending in [Bending::Thesis, Bending::Curvature] {
        let force = |step: i32| {
            let deflection = 3.065e-3 * (f64::from(step) / 60.0).powi(3);
            peak(
                Insertion::solve(&gear, bending, deflection)
                    .unwrap()
                    .contact_forces,
            )
        };
        let forces: Vec<_> = (0..=60).map(force).collect();
        assert!(forces[0] < 1e-6 && forces.is_sorted(), "{forces:?}");
    }
}

#[test]
fn the_reduced_ring_agrees_with_the_full_ring() {
    let weak = Flaw {
        tooth: 20,
        stiffness_loss: 0.7,
        ..Flaw::default()
    };
    let cracked = Flaw {
        tooth: 120,
        link_stiffness_loss: 0.9,
        ..Flaw::default()
    };
    for (joint, flaws) in [
        (BASE, vec![]),
        (WRIST_3, vec![]),
        (BASE, vec![weak, cracked]),
    ] {
        let mut gear = gear_of(joint);
        gear.teeth.as_mut().unwrap().flaws = flaws;
        let (rated, most) = (gear.rated_torque, gear.peak_torque);
        // The full ring lifts off where the load compresses it, and more so as the load grows.
        for (torque, twist_error, load_error) in [
            (0.2 * rated, 0.03, 0.02),
            (rated, 0.03, 0.05),
            (-rated, 0.03, 0.05),
            (most, 0.04, 0.1),
        ] {
            for angle in [0.0, 0.4, 2.0] {
                let [reduced, full] = [LoadSharing::reduced, LoadSharing::full].map(|solve| {
                    let loaded = solve(&gear, angle, torque).unwrap();
                    (
                        loaded.lag - solve(&gear, angle, 0.0).unwrap().lag,
                        loaded.loads,
                    )
                });
                let apart = largest_difference(&reduced.1, &full.1) / peak(full.1.clone());
                assert_near(reduced.0, full.0, twist_error);
                assert!(apart < load_error, "{torque} N·m: {apart}");
            }
        }
    }
}

#[test]
fn a_soft_link_slackens_the_inserted_ring() {
    let mut gear = gear_of(BASE);
    let tension = |gear: &GearSpec| {
        mean(
            &Insertion::solve(gear, Bending::Curvature, 3.5e-4)
                .unwrap()
                .link_forces,
        )
    };
    let sound = tension(&gear);
    gear.teeth.as_mut().unwrap().flaws = vec![Flaw {
        tooth: 20,
        link_stiffness_loss: 0.99,
        ..Flaw::default()
    }];
    // The wave generator's contact gives way as much as ten more links would.
    assert_near(tension(&gear), sound * 210.0 / 309.0, 0.01);
}
