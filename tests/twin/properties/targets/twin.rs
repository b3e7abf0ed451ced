//! The readers of the `twinstep` crate itself. None of these starts a scenario's controllers.

use std::sync::LazyLock;

use twinstep::campaign::Campaign;
use twinstep::energy::{FitOptions, fit_losses};
use twinstep::placement::load_scene;
use twinstep::sizing::{Request, Sizing};
use twinstep::{Scenario, Twin, snapshot};
use twinstep_sim::{Action, Nanos, World, WorldState};

use super::files::{accepted, file};

/// The hash after a few steps. An output that is not finite ends them, as it would a run.
fn stepped(mut world: World) -> String {
    let _ = (0..3).try_for_each(|_| world.step());
    world.trace_hash()
}

/// A scenario that loads can run, and runs the same from the JSON that a recording holds.
fn load(name_or_path: &str, overrides: &[String]) {
    if let Some(scenario) = accepted(Scenario::load(name_or_path, overrides)) {
        let stored: Scenario = serde_json::from_value(serde_json::json!(scenario)).unwrap();
        let [first, second] = [scenario, stored].map(|it| stepped(it.world().unwrap()));
        assert_eq!(first, second);
    }
}

/// The bytes as a scenario file.
pub fn scenario(bytes: &[u8]) {
    load(&file(bytes).path().to_string_lossy(), &[]);
}

/// The bytes as lines of `KEY=VALUE`.
pub fn overrides(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let settings: Vec<_> = text.lines().map(str::to_owned).collect();
    load("pick_and_place", &settings);
}

/// The bytes as a robot, vehicle, machine, drive and gear file in turn, and as a scene.
pub fn part(bytes: &[u8]) {
    let file = file(bytes);
    let path = file.path().display();
    for key in ["robot", "vehicle", "machine"] {
        let plant = format!("plant.it.{key}={path}");
        load("hold", &["plant={}".to_owned(), plant]);
    }
    for key in ["extends", "gear.extends"] {
        load(
            "hold",
            &[format!("plant.arm.joint.elbow_joint.{key}={path}")],
        );
    }
    accepted(load_scene(Some(file.path()), &[]));
}

/// The bytes as the gait that a prosthesis bench walks.
pub fn gait(bytes: &[u8]) {
    let file = file(bytes);
    let setting = format!("plant.bench.gait.file={}", file.path().display());
    load("prosthesis_bench", &[setting]);
}

/// The bytes as a load cycle, a list of motors, a list of gears and a sizing file in turn. Any
/// answer is finite.
pub fn sizing(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let [table, settings] = ["table.csv", "sizing.toml"].map(|name| {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path.display().to_string()
    });
    for (load, motors, gears) in [
        (table.as_str(), None, None),
        ("wire_bender", Some(&table), None),
        ("wire_bender", None, Some(&table)),
        (settings.as_str(), None, None),
    ] {
        let mut request = Request::default();
        request.load.push_str(load);
        request.motors.extend(motors.cloned());
        request.gears.extend(gears.cloned());
        if let Some(Sizing { load, .. }) = accepted(Sizing::new(&request)) {
            assert!((load.load_factor + load.rms_torque + load.peak_torque).is_finite());
        }
    }
}

/// The bytes as a drive's log of power. A coefficient that is given is finite.
pub fn losses(bytes: &[u8]) {
    let file = file(bytes);
    if let Some(fit) = accepted(fit_losses(&[file.path().into()], &FitOptions::default())) {
        let mut values = fit.coefficients.iter().filter_map(|it| it.value);
        assert!(values.all(f64::is_finite));
    }
}

/// The bytes as a campaign file. Its last run has a scenario, or a refusal of its own.
pub fn campaign(bytes: &[u8]) {
    if let Some(campaign) = accepted(Campaign::load(&file(bytes).path().to_string_lossy(), &[])) {
        accepted(campaign.scenario(campaign.runs() - 1));
    }
}

/// The bytes as the resolved scenario of a recording.
pub fn resolved(bytes: &[u8]) {
    if let Ok(scenario) = serde_json::from_slice::<Scenario>(bytes)
        && let Some(world) = accepted(scenario.world())
    {
        assert!(scenario.step() > Nanos::ZERO, "its replay would never end");
        stepped(world);
    }
}

/// The bytes as a built-in scenario, settings for it, and a state of its world. A state that is
/// refused changes nothing.
pub fn state(bytes: &[u8]) {
    let Ok((name, settings, state)) = serde_json::from_slice::<(String, Vec<_>, WorldState)>(bytes)
    else {
        return;
    };
    let Ok(mut world) = Scenario::load(&name, &settings).and_then(|it| it.world()) else {
        return;
    };
    let before = world.save();
    if world.act(&Action::Restore(Box::new(state))).is_err() {
        assert_eq!(world.save(), before);
    }
    stepped(world);
}

/// A scenario of a few steps, with a controller behind a link, a fault and a check.
pub fn brief_scenario() -> Scenario {
    let settings = [
        "duration=12 ms",
        "controller.follower.link={ delay = '4 ms', jitter = '2 ms', loss = 0.1 }",
        "fault.0.start=0",
    ];
    Scenario::load("pick_and_place", &settings.map(str::to_owned)).unwrap()
}

/// The bytes as a snapshot of [`brief_scenario`]. One that is taken up runs to a verdict.
pub fn snapshot(bytes: &[u8]) {
    if let Some(snapshot) = accepted(snapshot::read(file(bytes).path()))
        && let Some(twin) = accepted(Twin::builder(brief_scenario()).restore(snapshot).start())
    {
        twin.run().unwrap();
    }
}

/// A campaign of two short runs.
pub fn brief_campaign() -> Campaign {
    let settings = [
        "fault={ kind = 'tooth_wear', target = 'arm.elbow_joint', severity = 0.001 }",
        "set.duration=50 ms",
        "vary={}",
        "repeats=1",
        "statistic=[]",
    ];
    Campaign::load("first", &settings.map(str::to_owned)).unwrap()
}

/// The trace hash of each run, if the bytes are a journal of `campaign` that holds it.
pub fn hashes(campaign: &Campaign, bytes: &[u8]) -> Vec<Option<String>> {
    let folder = tempfile::tempdir().unwrap();
    let journals = folder.path().join("journal");
    std::fs::create_dir(&journals).unwrap();
    std::fs::write(journals.join("any.runs"), bytes).unwrap();
    let hash = |run| accepted(campaign.recorded(folder.path(), run))??.trace_hash;
    (0..campaign.runs()).map(hash).collect()
}

/// The bytes as a campaign's journal.
pub fn results(bytes: &[u8]) {
    static CAMPAIGN: LazyLock<Campaign> = LazyLock::new(brief_campaign);
    hashes(&CAMPAIGN, bytes);
}
