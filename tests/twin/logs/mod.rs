//! Reading joint logs from tables, as recorders and users write them. tests/test_logs.py covers
//! bags.

mod rows;
mod units;

use std::path::{Path, PathBuf};

use tempfile::TempDir;
use twinstep::Robot;
use twinstep::health::{Effort, LogOptions, LogRow, LogSummary, RobotLog};
use twinstep_health::Predictor;
use twinstep_plants::ArmSpec;

const HOME: [f64; 6] = [0.0, -1.2, 1.4, -1.6, -1.5, 0.3];
const PERIOD: f64 = 0.008;
const START: f64 = 500.0;
/// Where each quantity's columns are in a [`Table`].
const POSITION: std::ops::Range<usize> = 1..7;
const VELOCITY: std::ops::Range<usize> = 7..13;
const CURRENT: std::ops::Range<usize> = 13..19;

fn arm() -> ArmSpec {
    Robot::load("ur5").unwrap().arm().clone()
}

/// Rows of time, positions, velocities and currents. NaN is written as an empty field.
#[derive(Clone)]
struct Table(Vec<Vec<f64>>);

impl Table {
    /// Six seconds in which each joint swings about `centre` by `amplitude`, at about `rate` rad/s.
    fn swing(centre: [f64; 6], amplitude: f64, rate: f64) -> Self {
        let (mut predictor, mut rows) = (Predictor::new(&arm().into()).unwrap(), Vec::new());
        for row in 0..750 {
            let time = f64::from(row) * PERIOD;
            let rates = [1.0, 0.9, 1.1, 0.8, 1.2, 0.7].map(|share| share * rate);
            let swung = centre.iter().zip(rates);
            let position: Vec<_> = swung
                .map(|(q, w)| q + amplitude * (w * time).sin())
                .collect();
            let velocity = rates.map(|w| amplitude * w * (w * time).cos());
            predictor.push(time, &position, &velocity);
            rows.push([&[START + time], &position[..], &velocity].concat());
        }
        predictor.finish();
        for row in &mut rows {
            row.extend(
                predictor
                    .pop()
                    .unwrap()
                    .joints
                    .iter()
                    .map(|joint| joint.current),
            );
        }
        Self(rows)
    }

    fn usual() -> Self {
        Self::swing(HOME, 0.5, 2.0)
    }

    fn scaled(mut self, columns: std::ops::Range<usize>, factor: f64) -> Self {
        for value in self.0.iter_mut().flat_map(|row| &mut row[columns.clone()]) {
            *value *= factor;
        }
        self
    }

    fn in_torques(self) -> Self {
        let joints = CURRENT.zip(arm().joints);
        joints.fold(self, |table, (column, joint)| {
            table.scaled(column..column + 1, joint.drive.torque_per_ampere())
        })
    }

    fn body(&self, separator: &str) -> String {
        let field = |value: &f64| format!("{value:.9}").replace("NaN", "");
        let line = |row: &Vec<f64>| row.iter().map(field).collect::<Vec<_>>().join(separator);
        self.0.iter().map(|row| line(row) + "\n").collect()
    }

    fn under(&self, time: &str, stems: [&str; 3]) -> String {
        let names = stems.map(|stem| (0..6).map(move |i| stem.replace('#', &i.to_string())));
        let names: Vec<_> = names.into_iter().flatten().collect();
        format!("{time},{}\n{}", names.join(","), self.body(","))
    }

    fn csv(&self) -> String {
        self.under(
            "timestamp",
            ["actual_q_#", "actual_qd_#", "actual_current_#"],
        )
    }
}

fn file(text: &str) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, text).unwrap();
    (folder, path)
}

fn options(change: impl FnOnce(&mut LogOptions)) -> LogOptions {
    let mut options = LogOptions::default();
    change(&mut options);
    options
}

fn listing(columns: &str) -> LogOptions {
    options(|o| o.columns = columns.split(',').map(str::to_owned).collect())
}

type Read = (Vec<LogRow>, LogSummary);

fn read_file(path: &Path, arm: &ArmSpec, options: &LogOptions) -> Result<Read, String> {
    let mut log = RobotLog::open(path, arm, options).map_err(|error| error.to_string())?;
    let mut rows = Vec::new();
    while let Some(row) = log.next_row().map_err(|error| error.to_string())? {
        rows.push(row.clone());
    }
    Ok((rows, log.summary().clone()))
}

fn read(text: &str, options: &LogOptions) -> Read {
    read_file(&file(text).1, &arm(), options).unwrap()
}

#[track_caller]
fn assert_refused(text: &str, options: &LogOptions, words: &str) {
    let outcome = read_file(&file(text).1, &arm(), options);
    let error = outcome.map(|(_, summary)| summary).unwrap_err();
    assert!(
        error.contains(words) && error.contains("log.csv"),
        "{error}"
    );
}

/// The rows are those of `table`, and each of `notes` is in one of the summary's.
#[track_caller]
fn assert_holds((rows, summary): &Read, table: &Table, notes: &[&str]) {
    assert_eq!(rows.len(), table.0.len(), "{summary:?}");
    for (row, wanted) in rows.iter().map(|row| &row.measurement).zip(&table.0) {
        let velocity = Some(&row.velocity[..]).filter(|velocity| !velocity.is_empty());
        let velocity = velocity.unwrap_or(&wanted[VELOCITY]);
        let time = [row.time + table.0[0][0]];
        let found = [&time, &row.position[..], velocity, &row.current].concat();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-6;
        assert!(
            found.iter().zip(wanted).all(is_near),
            "{found:?}\n{wanted:?}"
        );
    }
    assert_eq!(summary.notes.len(), notes.len(), "{summary:?}");
    for words in notes {
        assert!(
            summary.notes.iter().any(|note| note.contains(words)),
            "{summary:?}"
        );
    }
}
