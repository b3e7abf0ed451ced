//! Snapshots that were taken with an earlier version of a robot.

use serde::Deserialize;
use serde_json::Value;
use tracing::subscriber::{NoSubscriber, with_default};
use twinstep_builtins::{BUILTINS, Builtin, FileKind};
use twinstep_input::InputError;
use twinstep_plants::{AnyModel, FittedArm};

use crate::Scenario;

/// The built-in URDF of an arm. Its head identifies it, since `[link.NAME]` may change the rest.
fn built_in_urdf(model: &AnyModel) -> Option<&'static Builtin> {
    let (head, _) = model.get::<FittedArm>()?.urdf.split_once("<link")?;
    let mut urdfs = BUILTINS.iter().filter(|it| it.kind == FileKind::Urdf);
    urdfs.find(|it| it.text.split_once("<link").is_some_and(|own| own.0 == head))
}

/// The setting that gives the plant `name`, which is `now`, the earlier version that is `saved`.
pub(crate) fn earlier_version(name: &str, saved: &AnyModel, now: &AnyModel) -> Option<String> {
    let Some(Builtin { name: old, .. }) = built_in_urdf(saved) else {
        // Any other URDF has had end stops since revision 2.
        let (saved, now) = (saved.get::<FittedArm>()?, now.get::<FittedArm>()?);
        let is_older = saved.urdf == now.urdf && !saved.has_end_stops() && now.has_end_stops();
        return is_older.then(|| format!("plant.{name}.revision=1"));
    };
    let mut versions = built_in_urdf(now)?.earlier_versions();
    (versions.any(|it| it.name == *old)).then(|| format!("plant.{name}.urdf={old}"))
}

/// As [`Scenario::load`], for a run that starts from `snapshot`. A built-in robot that has changed
/// since the snapshot was taken gets the values that it had then.
#[doc(hidden)]
pub fn load_scenario(
    name_or_path: &str,
    overrides: &[String],
    snapshot: Option<&Value>,
) -> Result<Scenario, InputError> {
    let scenario = Scenario::load(name_or_path, overrides)?;
    let pins = scenario.plants.iter().filter_map(|(name, now)| {
        let saved = AnyModel::deserialize(&snapshot?["plants"][name]).ok()?;
        earlier_version(name, &saved, now)
    });
    let pins: Vec<_> = pins.collect();
    if pins.is_empty() {
        return Ok(scenario);
    }
    let settings = pins.join(" and ");
    tracing::warn!("the snapshot has an earlier version of the robot, so this run sets {settings}");
    // The first load has given the warnings.
    with_default(NoSubscriber::new(), || {
        Scenario::load(name_or_path, &[overrides, &pins].concat())
    })
}
