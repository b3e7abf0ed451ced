//! Service life estimation for an arm that repeats one duty cycle.
//!
//! The cycle is simulated, each gear is aged for a stage at the rate that the cycle gave, and the
//! cycle is simulated again with the gears as they are then.

mod cycle;
mod file;
mod page;

use serde::Serialize;
use tracing::subscriber::{NoSubscriber, with_default};
use twinstep_drives::{Age, Ageing, AgeingSpec};
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_report::Verdict;
use twinstep_runtime::{Error, Launch, Scenario};
use twinstep_sim::OutOfRange;

use cycle::{Cycle, Duty, Joint};

/// The failure mode that ends a gear's life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limit {
    /// The wave-generator bearing reaches its L10 life.
    BearingFatigue,
    /// The teeth reach the wear limit.
    ToothWear,
}

/// The expected life of one joint. Lives count hours of the cycle from the scenario's start. They
/// are `None` if the gear does not age in that way at all.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JointLife {
    /// `PLANT.JOINT`.
    pub joint: String,
    /// The motor's mean speed in the first stage, pauses included.
    pub mean_input_rpm: f64,
    /// The cubic mean of the gear's torque in that stage, weighted by speed, in N·m.
    pub mean_torque: f64,
    /// The steady-state housing temperature in that stage, in °C.
    pub temperature: f64,
    /// The L10 life, which 90% of wave-generator bearings reach.
    pub l10_hours: Option<f64>,
    /// The L50 life, which half of them reach.
    pub l50_hours: Option<f64>,
    /// The hours until the teeth reach the wear limit.
    pub wear_hours: Option<f64>,
    /// The hours until the grease is due to be changed.
    pub grease_hours: Option<f64>,
    /// The shorter of `l10_hours` and `wear_hours`.
    pub life_hours: Option<f64>,
    /// The failure mode that sets `life_hours`.
    pub governed_by: Option<Limit>,
    /// The gear's age after the hours that were asked for.
    pub age: Age,
}

/// The cycle at one age.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stage {
    /// The hours of service before it.
    pub hours: f64,
    /// Whether the cycle completed and every check passed.
    pub passed: bool,
    /// The verdict on each of the scenario's checks.
    pub checks: Vec<Verdict>,
    /// The age of each joint.
    pub ages: Vec<Age>,
}

/// An arm after some hours of one cycle.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Life {
    /// The scenario's name.
    pub scenario: String,
    /// The hours of service.
    pub hours: f64,
    /// Whether the aged arm passes the scenario's checks.
    pub passed: bool,
    /// The hours at the first stage that fails.
    pub first_failure_hours: Option<f64>,
    /// The trace hash of the aged arm's cycle. A run of `aged_scenario` gives the same hash.
    pub trace_hash: String,
    /// Every joint of every arm that has a harmonic drive.
    pub joints: Vec<JointLife>,
    /// The stages, from zero hours to `hours`.
    pub stages: Vec<Stage>,
    /// Limitations of the estimate, and other remarks.
    pub notes: Vec<String>,
    /// The text of a scenario file with the aged arm in it.
    #[serde(skip)]
    pub aged_scenario: String,
}

/// Rejects a scenario that is not a duty cycle of an arm.
fn check_cycle(scenario: &Scenario, joints: &[Joint]) -> Result<(), InputError> {
    let mut controllers = scenario.launches();
    let external = controllers.find(|(_, launch)| matches!(launch, Launch::External));
    let (message, help) = if joints.is_empty() {
        let help = "name a scenario with an arm, such as pick_and_place";
        (
            "the scenario has no arm with a revolute joint, and only such joints' gears age"
                .to_owned(),
            help,
        )
    } else if scenario.duration().is_none_or(|end| end.0 == 0) {
        let help = "give it a `duration`: the length of one cycle, pauses included";
        ("the scenario has no duration".to_owned(), help)
    } else if let Some((name, _)) = external {
        let help = "give it a `command`, so that it can be started for each stage";
        (format!("controller `{name}` is started externally"), help)
    } else {
        return Ok(());
    };
    Err(InputError::new(message).in_file(scenario.name()).help(help))
}

/// Sets a joint's age, and the temperature at which it starts.
fn set_joint(root: &mut Node, joint: &Joint, age: Age, temperature: f64) -> Result<(), InputError> {
    let Joint { plant, name, .. } = joint;
    let [wear, fatigue, grease] =
        [age.wear, age.fatigue, age.grease].map(|part| part.min(AgeingSpec::MAX_AGE));
    let temperature = ((100.0 * temperature).round() / 100.0).clamp(-50.0, 150.0);
    let settings: [(&[&str], f64); 5] = [
        (&["thermal", "initial"], temperature),
        (&["ageing", "acceleration"], 1.0),
        (&["ageing", "initial", "wear"], wear),
        (&["ageing", "initial", "fatigue"], fatigue),
        (&["ageing", "initial", "grease"], grease),
    ];
    settings.into_iter().try_for_each(|(keys, value)| {
        let table = ["plant", plant.as_str(), "joint", name.as_str()];
        let keys: Vec<_> = table
            .iter()
            .chain(keys)
            .map(|&key| key.to_owned())
            .collect();
        let value = root.with_scalar(value);
        root.put(&keys, value)
    })
}

/// Makes every arm's joints age, and returns them. Checks and faults may name the outputs that this
/// adds, so the joints are found without them.
fn start_ageing(source: &Source, root: &mut Node) -> Result<Vec<Joint>, InputError> {
    let mut bare = root.clone();
    bare.take("check");
    bare.take("fault");
    let bare = with_default(NoSubscriber::new(), || Scenario::resolve(source, &bare))?;
    let joints = Joint::all_in(&bare);
    for joint in &joints {
        set_joint(
            root,
            joint,
            joint.ageing().initial,
            joint.drive.thermal.initial,
        )?;
    }
    Ok(joints)
}

/// The hours at which one `part` of a joint's age reaches `limit`: between two stages, or else
/// past the last at the `rate` that it had there.
fn hours_until(
    stages: &[Stage],
    (joint, rate): (usize, Age),
    part: fn(&Age) -> f64,
    limit: f64,
) -> Option<f64> {
    let at = |stage: &Stage| (stage.hours, part(&stage.ages[joint]));
    let ((hours, value), rate) = match stages.iter().position(|stage| at(stage).1 >= limit) {
        Some(0) => return Some(0.0),
        Some(index) => {
            let (before, after) = (at(&stages[index - 1]), at(&stages[index]));
            (before, (after.1 - before.1) / (after.0 - before.0))
        }
        None => (at(stages.last()?), part(&rate)),
    };
    Some(hours + (limit - value) / rate).filter(|hours| hours.is_finite())
}

/// The hours in which a gear of this `age` wears as much as it would in `steady` hours at its
/// present `rate`. Wear is proportional to friction, which ageing grease raises until it has
/// doubled.
fn wear_hours_with_grease_ageing(steady: f64, joint: &Joint, age: &Age, rate: Age) -> f64 {
    let spec = joint.ageing();
    let friction = 1.0 + Ageing::new(&spec, &joint.drive.gear).friction_rise(age);
    let (slope, work) = (spec.grease_friction * rate.grease, steady * friction);
    let end = (friction * friction + 2.0 * slope * work).sqrt();
    match end <= 2.0 || slope == 0.0 {
        true => 2.0 * work / (friction + end),
        false => work / 2.0 + (2.0 - friction) * (2.0 - friction) / (4.0 * slope),
    }
}

impl JointLife {
    fn new(index: usize, joint: &Joint, [first, last]: [&Duty; 2], stages: &[Stage]) -> Self {
        let until = |part, limit| hours_until(stages, (index, last.rate), part, limit);
        let l10_hours = until(|age| age.fatigue, 1.0);
        let end = &stages[stages.len() - 1];
        let wear_hours = until(|age| age.wear, joint.ageing().wear_limit).map(|hours| {
            let beyond = (hours - end.hours).max(0.0);
            hours.min(end.hours)
                + wear_hours_with_grease_ageing(beyond, joint, &end.ages[index], last.rate)
        });
        let limits = [
            l10_hours.map(|hours| (hours, Limit::BearingFatigue)),
            wear_hours.map(|hours| (hours, Limit::ToothWear)),
        ];
        let limit = limits
            .into_iter()
            .flatten()
            .min_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            joint: joint.target(),
            mean_input_rpm: first.mean_speed,
            mean_torque: first.mean_torque,
            temperature: first.housing,
            l10_hours,
            l50_hours: until(|age| age.fatigue, AgeingSpec::L50_OVER_L10),
            wear_hours,
            grease_hours: until(|age| age.grease, 1.0),
            life_hours: limit.map(|limit| limit.0),
            governed_by: limit.map(|limit| limit.1),
            age: end.ages[index],
        }
    }
}

/// Notes on loads beyond the range of the ageing laws.
fn overloads(joint: &Joint, duty: &Duty) -> impl Iterator<Item = String> {
    let (name, drive) = (joint.target(), &joint.drive);
    let (peak, hottest) = (drive.gear.peak_torque, drive.limits.winding_temperature);
    let torque = (duty.peak_torque > peak).then(|| {
        format!(
            "`{name}` carries {:.0} N·m, above its repeated peak torque of {peak} N·m: its \
             flexspline may fail before these lives are reached",
            duty.peak_torque
        )
    });
    let heat = (duty.winding > hottest).then(|| {
        format!(
            "the winding of `{name}` would settle at {:.0} °C, above its limit of {hottest} °C: \
             the arm cannot sustain this cycle",
            duty.winding
        )
    });
    torque.into_iter().chain(heat)
}

impl Life {
    /// Ages every arm of a scenario, which is one cycle of its work, for `hours` in equal `stages`.
    /// `overrides` are as for [`Scenario::load`], and `progress` is called after each stage.
    pub fn estimate(
        name_or_path: &str,
        overrides: &[String],
        hours: f64,
        stage_count: u32,
        mut progress: impl FnMut(&Stage),
    ) -> Result<Self, Error> {
        OutOfRange::check([
            ("hours", hours, 1.0, 1e6, ""),
            ("stages", stage_count.into(), 1.0, 1000.0, ""),
        ])
        .map_err(|error| InputError::new(error.message).help(error.help))?;
        let (source, base) = Scenario::open(name_or_path, None)?;
        let mut root = base.clone();
        overrides.iter().try_for_each(|setting| root.set(setting))?;
        let joints = start_ageing(&source, &mut root)?;
        let scenario = Scenario::resolve(&source, &root)?;
        check_cycle(&scenario, &joints)?;

        let mut run = |ages: &[Age], temperatures: Vec<f64>| {
            for ((joint, &age), temperature) in joints.iter().zip(ages).zip(temperatures) {
                set_joint(&mut root, joint, age, temperature)?;
            }
            // Each stage would repeat the warnings and the log of the first.
            with_default(NoSubscriber::new(), || {
                Cycle::run(Scenario::resolve(&source, &root)?)
            })
        };
        let mut ages: Vec<_> = joints.iter().map(|joint| joint.ageing().initial).collect();
        let cold = joints.iter().map(|joint| joint.drive.thermal.initial);
        let cold = run(&ages, cold.collect())?;
        if let Some(reason) = cold.summary.aborted {
            return Err(Error::Aborted(reason));
        }
        let mut notes = Vec::new();
        notes.extend((!scenario.faults().is_empty()).then(|| {
            "the scenario's faults recur in every cycle: --set 'fault=[]' leaves them out".into()
        }));
        let skipped = Joint::skipped_in(&scenario).join(", ");
        notes.extend((!skipped.is_empty()).then(|| {
            format!("these joints have no harmonic drive that turns, and are not aged: {skipped}")
        }));
        notes.extend((cold.stopped).then(|| {
            "the arm stops in every cycle, and these lives are for the motion up to that stop"
                .to_owned()
        }));

        let (mut duties, mut first) = (cold.duties, None);
        let (mut stages, mut trace_hash, mut has_aborted) = (Vec::new(), String::new(), false);
        for count in 0..=stage_count {
            let cycle = run(&ages, duties.iter().map(|duty| duty.housing).collect())?;
            let stage = Stage {
                hours: hours * f64::from(count) / f64::from(stage_count),
                passed: cycle.summary.passed,
                checks: cycle.summary.checks,
                ages: ages.clone(),
            };
            let before = duties.clone();
            let stop = (cycle.stopped && !cold.stopped).then(|| "the arm stops".to_owned());
            match cycle.summary.aborted.or(stop) {
                None => duties = cycle.duties,
                Some(_) if std::mem::replace(&mut has_aborted, true) => {}
                Some(reason) => notes.push(format!(
                    "after {:.0} h {reason}, so ageing continues at the rates of the last complete \
                     cycle",
                    stage.hours
                )),
            }
            // The two-step Adams-Bashforth method: extrapolate the last two rates to the middle of
            // the stage.
            let trend = if count == 0 { 0.0 } else { 0.5 };
            let span = hours / f64::from(stage_count);
            for ((age, now), before) in ages.iter_mut().zip(&duties).zip(&before) {
                let rate = now.rate.after(now.rate.after(before.rate, -1.0), trend);
                let rate = Age {
                    wear: rate.wear.max(0.0),
                    fatigue: rate.fatigue.max(0.0),
                    grease: rate.grease.max(0.0),
                };
                *age = age.after(rate, span);
            }
            first.get_or_insert_with(|| duties.clone());
            trace_hash = cycle.summary.trace_hash;
            progress(&stage);
            stages.push(stage);
        }

        let first = first.unwrap_or_default();
        let mut lives = Vec::new();
        for (index, joint) in joints.iter().enumerate() {
            let ends = [&first[index], &duties[index]];
            lives.push(JointLife::new(index, joint, ends, &stages));
            notes.extend(overloads(joint, &duties[index]));
        }
        let description = format!("{} after {hours} hours of its cycle.", scenario.name());
        let description = root.with_scalar(description);
        root.put(&["description".to_owned()], description)?;
        let (aged_scenario, kept) = file::extension(name_or_path, &base, &root)?;
        notes.extend(kept.iter().map(|key| {
            format!("the aged scenario keeps `{key}`, since a file cannot remove a key")
        }));
        let failure = stages.iter().find(|stage| !stage.passed);
        Ok(Self {
            scenario: scenario.name().to_owned(),
            hours,
            passed: stages.last().is_some_and(|stage| stage.passed),
            first_failure_hours: failure.map(|stage| stage.hours),
            trace_hash,
            joints: lives,
            stages,
            notes,
            aged_scenario,
        })
    }
}
