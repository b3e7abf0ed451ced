//! The headers that ROS tools give to a topic's table.

use super::LogReader;
use super::field::number;
use super::header::fields;

const STAMP: &str = "field.header.stamp";

impl LogReader {
    /// Gives ordinary names to the columns of `rostopic echo -p`. The time is the header's stamp
    /// if that advances, because the receive time has jitter.
    pub(super) fn rename_rostopic_columns(&mut self) {
        let has_fields = self.columns.iter().any(|name| name.starts_with("field"));
        if !has_fields || self.columns[0] != "%time" {
            return;
        }
        let values = |column: usize| -> Vec<f64> {
            let value = |line| number(fields(line, self.separator).nth(column)?);
            self.ahead.iter().filter_map(value).collect()
        };
        let advances = |&column: &usize| values(column).first() != values(column).last();
        let stamp = self.columns.iter().position(|name| name == STAMP);
        let time = stamp.filter(advances).unwrap_or(0);
        // The tool writes whole nanoseconds, so a fraction means that they have been converted.
        let title = match values(time).iter().all(|value| value.fract() == 0.0) {
            true => "timestamp [ns]",
            false => "timestamp",
        };
        let bare = |name: &String| name.strip_prefix("field.").unwrap_or(name).to_owned();
        let mut names: Vec<_> = self.columns.iter().map(bare).collect();
        names[time] = title.to_owned();
        self.rename_columns(names);
        self.is_rostopic = true;
    }

    /// Whether `rostopic echo -p` wrote it.
    pub(crate) fn is_rostopic(&self) -> bool {
        self.is_rostopic
    }

    /// The column of nanoseconds that completes this column of a stamp's whole seconds.
    pub(super) fn nanoseconds_of(&self, index: usize) -> Option<usize> {
        let name = self.plain_names[index].trim_end_matches('s');
        let stem = name.strip_suffix("sec")?;
        self.plain_names.iter().position(|other| {
            let rest = other.strip_prefix(stem).map(|it| it.trim_end_matches('s'));
            matches!(rest, Some("nsec" | "nanosec"))
        })
    }
}
