//! Plays a table of inputs to any plant, in open loop.

use serde::{Deserialize, Serialize};
use twinstep_bridge::{Setup, Tick};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_sim::numerics::minimum_jerk;
use twinstep_sim::{Nanos, suggest};

use crate::registry::{Built, Configured};
use crate::{ControllerConfig, ControllerEntry, joined_settings};

/// A time step that every plant accepts. The plant is built only to list its inputs.
const PROBE_STEP: Nanos = Nanos(100_000);

/// The interpolation between points.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Interpolation {
    /// Zero-order hold.
    Step,
    Linear,
    /// A minimum-jerk quintic, with zero velocity and acceleration at both ends.
    Smooth,
}

const INTERPOLATIONS: [(&str, Interpolation); 3] = [
    ("step", Interpolation::Step),
    ("linear", Interpolation::Linear),
    ("smooth", Interpolation::Smooth),
];

#[derive(Serialize, Deserialize)]
struct Track {
    input: String,
    shape: Interpolation,
    /// At least one point, in time order.
    points: Vec<(Nanos, f64)>,
}

#[derive(Serialize, Deserialize)]
struct TableConfig {
    tracks: Vec<Track>,
    /// The period, if the table repeats.
    cycle: Option<Nanos>,
}

impl Track {
    /// `None` before the first point. After the last, that point's value.
    fn at(&self, time: Nanos) -> Option<f64> {
        let next = self.points.partition_point(|point| point.0 <= time);
        let (start, from) = self.points[next.checked_sub(1)?];
        let Some(&(end, to)) = self.points.get(next) else {
            return Some(from);
        };
        let s = (time - start).seconds() / (end - start).seconds();
        let fraction = match self.shape {
            Interpolation::Step => 0.0,
            Interpolation::Linear => s,
            Interpolation::Smooth => minimum_jerk(1.0, 1.0, s)[0],
        };
        Some(from + fraction * (to - from))
    }
}

fn read_points(list: &Node) -> Result<Vec<(Nanos, f64)>, InputError> {
    let help = r#"list times and values, as in [["0 s", 0.0], ["1.5 s", 0.2]]"#;
    let Some(items) = list.items().filter(|items| !items.is_empty()) else {
        return Err(list.error("this input has no points").help(help));
    };
    let mut points: Vec<(Nanos, f64)> = Vec::new();
    for item in items {
        let Some([time, value]) = item.items() else {
            return Err(item.error("this is not a time and a value").help(help));
        };
        let point = (time.read()?, value.read()?);
        if let Some((last, _)) = points.last().filter(|last| last.0 >= point.0) {
            let error = item.error(format!("{} does not come after {last}", point.0));
            return Err(error.help("list the points with strictly increasing times"));
        }
        points.push(point);
    }
    Ok(points)
}

/// Adds the leaves under `node` to `found` by dotted name, since TOML parses dotted keys as tables.
fn flatten<'a>(name: String, node: &'a Node, found: &mut Vec<(String, &'a Node)>) {
    match node.entries() {
        Ok(entries) => {
            for (key, inner) in entries {
                flatten(format!("{name}.{key}"), inner, found);
            }
        }
        Err(_) => found.push((name, node)),
    }
}

fn read_tracks(entry: &ControllerEntry, settings: &Node) -> Result<Vec<Track>, InputError> {
    // If the plant cannot be built, that error is reported later.
    let plant = entry.model.build(entry.plant, PROBE_STEP).ok();
    let inputs = plant.map(|plant| plant.interface().inputs);
    let mut tracks: Vec<Track> = Vec::new();
    for (key, table) in settings.entries()?.iter().filter(|e| e.0 != "repeat") {
        let Some(&(_, shape)) = INTERPOLATIONS.iter().find(|shape| shape.0 == key) else {
            let error = table.error(format!("there is no key `{key}` here"));
            return Err(error.help(suggest(key, ["step", "linear", "smooth", "repeat"])));
        };
        table.entries()?;
        let mut lists = Vec::new();
        flatten(entry.plant.to_owned(), table, &mut lists);
        for (input, list) in lists {
            let local_name = |name: &str| name[entry.plant.len() + 1..].to_owned();
            if let Some(known) = &inputs
                && known.iter().all(|signal| signal.name != input)
            {
                let error = list.error(format!(
                    "`{}` has no input `{}`",
                    entry.plant,
                    local_name(&input)
                ));
                let names: Vec<_> = known
                    .iter()
                    .map(|signal| local_name(&signal.name))
                    .collect();
                return Err(error.help(suggest(&local_name(&input), &names)));
            }
            if tracks.iter().any(|track| track.input == input) {
                let error = list.error(format!("`{}` is given twice", local_name(&input)));
                return Err(error.help("keep one of the two"));
            }
            tracks.push(Track {
                input,
                shape,
                points: read_points(list)?,
            });
        }
    }
    Ok(tracks)
}

pub(super) fn configure(entry: &ControllerEntry) -> Configured {
    let empty = entry.table.empty_table();
    let settings = entry.table.get("settings").unwrap_or(&empty);
    let tracks = read_tracks(entry, settings)?;
    let times = tracks.iter().flat_map(|track| &track.points);
    let Some(end) = times.map(|point| point.0).max() else {
        let help = r#"add settings.linear.INPUT = [["0 s", 0.0], ["1 s", 0.2]]"#;
        return Err(settings.error("this table has no inputs").help(help));
    };
    let repeats = settings.get("repeat").map_or(Ok(false), Node::read)?;
    // A table with points only at time zero holds its values for the whole run.
    let end = Some(end).filter(|&end| end > Nanos::ZERO);
    let cycle = end.filter(|_| repeats);
    let config = TableConfig { tracks, cycle };
    Ok(ControllerConfig::new(config, end.filter(|_| !repeats)))
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let TableConfig { tracks, cycle } = joined_settings(setup)?;
    let names: Vec<_> = tracks.iter().map(|track| &track.input).collect();
    let inputs = setup.claim(&names)?;
    Ok(Box::new(move |tick: &mut Tick<'_>| {
        let time = cycle.map_or(tick.time(), |cycle| Nanos(tick.time().0 % cycle.0));
        for (track, &input) in tracks.iter().zip(&inputs) {
            match track.at(time) {
                Some(value) => tick.set(input, value),
                None => tick.unset(input),
            }
        }
    }))
}
