//! Declaring a plant's signals, charts and shapes.

use twinstep_sim::{Chart, Signal};

/// A name, a unit, a description, and an accessor.
pub(crate) type Row<Access> = (&'static str, &'static str, &'static str, Access);

/// A signal for each row, with `owner` and a dot before its name.
pub(crate) fn signals<Access>(owner: &str, rows: &[Row<Access>]) -> Vec<Signal> {
    let signal = |&(name, unit, description, _): &Row<Access>| Signal {
        name: format!("{owner}.{name}"),
        unit: unit.to_owned(),
        description: description.to_owned(),
    };
    rows.iter().map(signal).collect()
}

/// A chart for each title and pattern of the outputs of `plant`.
pub(crate) fn charts(plant: &str, rows: &[(&str, &str)]) -> Vec<Chart> {
    let chart = |&(title, signals): &(&str, &str)| Chart {
        title: title.to_owned(),
        signals: format!("{plant}.{signals}"),
    };
    rows.iter().map(chart).collect()
}

/// A URDF `<visual>` of this `geometry` and RGBA `colour`, at a position and with a roll and a pitch.
pub(crate) fn visual(
    geometry: &str,
    [x, y, z]: [f64; 3],
    angles: [f64; 2],
    colour: &str,
) -> String {
    let [roll, pitch] = angles;
    format!(
        r#"<visual><origin xyz="{x} {y} {z}" rpy="{roll} {pitch} 0"/><geometry>{geometry}</geometry><material name="{colour}"><color rgba="{colour}"/></material></visual>"#
    )
}
