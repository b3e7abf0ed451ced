//! The shipped LSTM as a stream. Its accuracy and its agreement with JAX are in test_lstm.py.

use twinstep::Scenario;
use twinstep_plants::truck::TruckSpec;
use twinstep_rollover::learned::Lstm;
use twinstep_sim::Nanos;
use twinstep_vehicle::{Controls, Readings, Truck};

const AT_REST: Readings = Readings {
    acceleration: [0.0, 0.0, 9.81],
    angular_velocity: [0.0; 3],
    speed: 0.0,
    steer: 0.0,
};

#[test]
fn it_follows_the_whole_truck_s_ltr_without_allocating() {
    let scenario = Scenario::load("fishhook", &[]).unwrap();
    let Some(spec) = scenario.models()["truck"].get::<TruckSpec>() else {
        panic!("not a truck")
    };
    let mut truck = Truck::new(spec, Nanos::from_millis(10)).unwrap();
    let (mut network, mut worst) = (Lstm::truck(), 0.0_f64);
    let allocations = allocation_counter::measure(|| {
        for _ in 0..1000 {
            let learned = network.step(&truck.exact_readings()).unwrap();
            worst = worst.max((learned.ltr(&spec.vehicle) - truck.truth().ltr).abs());
            truck.step(&Controls::default());
        }
    });
    assert_eq!(allocations.count_total, 0);
    assert!(worst < 0.05, "{worst}");
}

#[test]
fn it_does_not_drift_in_ten_minutes_at_rest() {
    let mut network = Lstm::truck();
    for _ in 0..60_000 {
        let learned = network.step(&AT_REST).unwrap();
        assert!(
            learned.front_ltr.abs().max(learned.rear_ltr.abs()) < 0.03,
            "{learned:?}"
        );
    }
}

#[test]
fn a_reading_that_is_no_number_gives_no_estimate_and_leaves_no_trace() {
    let first = Lstm::truck().step(&AT_REST);
    let mut network = Lstm::truck();
    for speed in [f64::NAN, f64::INFINITY, -1e300] {
        assert_eq!(network.step(&Readings { speed, ..AT_REST }), None);
        assert_eq!(network.step(&AT_REST), first);
    }
}
