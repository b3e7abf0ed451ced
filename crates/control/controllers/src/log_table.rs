//! A trajectory's `log`: finds which joints it holds, and validates it before the run.

use twinstep_input::config::Node;
use twinstep_input::{InputError, LogOptions};
use twinstep_plants::{FittedArm, JointRole};
use twinstep_sim::Nanos;

use crate::log::{LogRows, LogSource, Row};
use crate::trajectory_table::out_of_range;

/// How far noise and smoothing may take a measured position past a limit, as a fraction of the
/// joint's range or of 1 rad, whichever is less.
const MEASUREMENT_MARGIN: f64 = 0.05;
/// Speeds are differenced over at least this time, in s, so that jitter in the stamps is ignored.
const SPEED_WINDOW: f64 = 0.02;
/// A speed counts as over its limit only past this multiple of it, which allows for rounding.
const SPEED_TOLERANCE: f64 = 1.001;

/// Reads the log called `name` with the options at `node`, and returns its duration. It holds the
/// joints of one of the `lists`. With `sets_start`, its first row sets their start positions.
pub(super) fn read(
    node: &Node,
    name: &str,
    arm: &mut FittedArm,
    lists: &[Vec<String>],
    sets_start: bool,
) -> Result<(LogSource, Nanos), InputError> {
    let (path, options) = (
        node.nearest("log").path_to(name),
        LogOptions::from_table(node)?,
    );
    let open = |listed: &Vec<String>| {
        let source = LogSource::new(&path, &options, arm, listed);
        LogRows::open(&source, arm).map(|rows| (source, rows))
    };
    let mut longer: Vec<_> = lists[1..].iter().collect();
    longer.sort_by_key(|list| std::cmp::Reverse(list.len()));
    let found = longer.into_iter().find_map(|list| open(list).ok());
    let (mut source, rows) = found.map_or_else(|| open(&lists[0]), Ok)?;
    let end = scan(rows, &source.joints(), arm, sets_start)?;
    // The controller may be another process, with another working folder.
    source.path = std::path::absolute(&path).unwrap_or(path);
    Ok((source, end))
}

/// The peak speed of each logged joint, and its time.
struct PeakSpeeds {
    peaks: Vec<(f64, f64)>,
    window_start: Row,
}

impl PeakSpeeds {
    fn add(&mut self, row: &Row) {
        let span = row.time - self.window_start.time;
        for (column, peak) in self.peaks.iter_mut().enumerate() {
            let mut speed = row.velocity.get(column).map_or(0.0, |it| it.abs());
            if span >= SPEED_WINDOW {
                let travel = row.position[column] - self.window_start.position[column];
                speed = speed.max(travel.abs() / span);
            }
            if speed > peak.0 {
                *peak = (speed, row.time);
            }
        }
        if span >= SPEED_WINDOW {
            self.window_start.clone_from(row);
        }
    }

    fn warn(&self, joints: &[usize], arm: &FittedArm) {
        for (&joint, &(speed, time)) in joints.iter().zip(&self.peaks) {
            let limit = arm.joints[joint].drive.limits.velocity;
            if speed > SPEED_TOLERANCE * limit && arm.role(joint).is_driven() {
                let (name, unit) = (&arm.joints[joint].name, arm.unit(joint, "rad/s"));
                tracing::warn!(
                    "`{name}` will lag, because the log passes its speed limit of {limit:.2} \
                     {unit}: it reaches {speed:.2} {unit} at {time:.2} s"
                );
            }
        }
    }
}

fn check_range(
    rows: &LogRows,
    row: &Row,
    joints: &[usize],
    arm: &FittedArm,
) -> Result<(), InputError> {
    for (&joint, &position) in joints.iter().zip(&row.position) {
        let limits = &arm.joints[joint].drive.limits;
        let margin = match rows.is_measured() {
            true => MEASUREMENT_MARGIN * (limits.upper - limits.lower).min(1.0),
            false => 0.0,
        };
        if let Some((message, help)) = out_of_range(arm, joint, position, margin) {
            return Err(rows.error_here(message).help(help));
        }
    }
    Ok(())
}

fn set_start(arm: &mut FittedArm, joints: &[usize], row: &Row) {
    let mut start: Vec<f64> = arm.joints.iter().map(|joint| joint.start).collect();
    for (&joint, position) in joints.iter().zip(&row.position) {
        let limits = &arm.joints[joint].drive.limits;
        start[joint] = position.max(limits.lower).min(limits.upper);
    }
    arm.follow_leaders(&mut start);
    (arm.joints.iter_mut().zip(start)).for_each(|(joint, position)| joint.start = position);
}

/// Validates the whole log, and returns its duration.
fn scan(
    mut rows: LogRows,
    joints: &[usize],
    arm: &mut FittedArm,
    sets_start: bool,
) -> Result<Nanos, InputError> {
    let (mut end, mut speeds) = (0.0, None);
    while let Some(row) = rows.next_row()? {
        check_range(&rows, &row, joints, arm)?;
        if speeds.is_none() && sets_start {
            set_start(arm, joints, &row);
        }
        let first = || PeakSpeeds {
            peaks: vec![(0.0, 0.0); joints.len()],
            window_start: row.clone(),
        };
        speeds.get_or_insert_with(first).add(&row);
        end = row.time;
    }
    let end = Nanos::from_seconds(end).filter(|end| *end > Nanos::ZERO);
    let Some((end, speeds)) = end.zip(speeds) else {
        let error = rows.error_here("the log contains no motion");
        return Err(error.help("give two rows or more, with `timestamp` in seconds"));
    };
    for note in rows.notes() {
        tracing::warn!("in the trajectory's log, {note}");
    }
    speeds.warn(joints, arm);
    for (&joint, (speed, _)) in joints.iter().zip(speeds.peaks) {
        if arm.role(joint) == JointRole::Locked && speed > 0.1 {
            tracing::warn!(
                "`{}` is locked, but moves in the log",
                arm.joints[joint].name
            );
        }
    }
    Ok(end)
}
