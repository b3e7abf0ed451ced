//! A plant and a controller from outside the workspace's crates, added through the public API.

use std::f64::consts::TAU;
use std::sync::Once;

use twinstep::{ControllerKind, InputError, Scenario, Twin, register_controller, replay};
use twinstep_bridge::Request;
use twinstep_plants::{AnyModel, PlantSpec};

#[expect(dead_code, reason = "the example's `main` is not called")]
#[path = "../../examples/pendulum.rs"]
mod pendulum;

fn load(settings: &[&str]) -> Result<Scenario, InputError> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| pendulum::register().unwrap());
    let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pendulum.toml");
    Scenario::load(path, &settings)
}

#[test]
fn a_registered_plant_swings_with_the_period_of_the_closed_form() {
    let free = ["controller={}", "fault=[]", "plant.swing.start=0.01"];
    let mut run = Twin::builder(load(&free).unwrap())
        .start()
        .unwrap()
        .stepper();
    while run.step() && run.world().outputs()[0] > 0.0 {}
    let quarter_period = TAU * (0.5_f64 / 9.81).sqrt() / 4.0;
    assert!((run.world().time().seconds() - quarter_period).abs() < 1.5e-3);
}

#[test]
fn a_run_of_registered_kinds_passes_its_check_and_replays() {
    let folder = tempfile::tempdir().unwrap();
    let builder = Twin::builder(load(&[]).unwrap()).output(folder.path(), false);
    let summary = builder.in_process(false).start().unwrap().run().unwrap();
    assert!(summary.passed, "{summary:?}");
    let replayed = replay(&summary.recording.unwrap()).unwrap();
    assert!(replayed.passed && replayed.trace_hash == summary.trace_hash);
}

#[test]
fn a_snapshot_of_a_registered_plant_restores_only_into_the_same_model() {
    let mut first = Twin::builder(load(&[]).unwrap()).start().unwrap().stepper();
    assert!((0..700).all(|_| first.step()));
    let snapshot = first.request(Request::Snapshot).unwrap().snapshot.unwrap();
    while first.step() {}
    let restored = |settings| Twin::builder(load(settings).unwrap()).restore(snapshot.clone());
    let second = restored(&[]).start().unwrap().run().unwrap();
    assert_eq!(second.trace_hash, first.finish().unwrap().trace_hash);
    let error = restored(&["plant.swing.mass=3"]).start().err().unwrap();
    assert!(error.to_string().contains("plant `swing`"), "{error}");
}

#[test]
fn mistakes_in_registered_kinds_get_the_same_errors_as_in_built_in_ones() {
    for (setting, expected) in [
        ("plant.swing.kind=pendelum", "did you mean `pendulum`"),
        ("plant.swing.lenght=1", "did you mean `length`"),
        ("plant.swing.mass=0", "`mass` cannot be 0"),
        ("plant.swing.mass=heavy", "give a number"),
        (
            "controller.pd.kind=pendulum_dp",
            "did you mean `pendulum_pd`",
        ),
        ("controller.pd.kind=follower", "use table or pendulum_pd"),
        ("controller.pd.settings.stiffness=0", "is not positive"),
    ] {
        let error = load(&[setting]).unwrap_err().to_string();
        assert!(error.contains(expected), "{setting}: {error}");
    }
}

#[test]
fn a_name_cannot_be_registered_twice() {
    load(&[]).unwrap();
    let error = pendulum::register().unwrap_err().to_string();
    assert!(error.contains("`pendulum` is already registered"));
    let table = ControllerKind::named("table").unwrap();
    for taken in ["follower", "external", "pendulum_pd"] {
        assert!(register_controller(taken, table).is_err(), "{taken}");
    }
}

#[test]
fn a_stored_plant_of_an_unregistered_kind_is_refused_by_name() {
    let model = load(&[]).unwrap().models()["swing"].clone();
    let stored = serde_json::to_string(&PlantSpec::from(model.clone())).unwrap();
    assert_eq!(serde_json::from_str::<AnyModel>(&stored).unwrap(), model);
    let error = serde_json::from_str::<AnyModel>(&stored.replace("pendulum", "crane"));
    assert!(error.unwrap_err().to_string().contains("kind `crane`"));
}
