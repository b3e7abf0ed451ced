//! Offline roll-over assessment of a vehicle's log.
//!
//! [`assess_log`] reads a table, a ROS bag or a twinstep recording, checks its units and signs,
//! and replays it through the [`Monitor`] of `twinstep-rollover`. It writes the load transfer ratio
//! (LTR) and the warning level of each sample as CSV, and returns a [`LogSummary`] with an HTML
//! report.

mod bag;
mod columns;
mod compat;
mod frames;
mod history;
mod page;
mod recording;
mod summary;
mod table;
mod units;

use std::io::Write;
use std::path::Path;

use twinstep_input::{BagReader, InputError};
use twinstep_rollover::learned::Lstm;
use twinstep_rollover::{Imu, Measurements, Monitor, Mounting, Settings};
use twinstep_runtime::Error;
use twinstep_vehicle::Vehicle;

#[allow(deprecated)]
pub use compat::Findings;
use history::History;
pub use summary::{Alarm, LogSummary};
use units::UnitCheck;

const CSV_HEADER: &str = "time,ltr,time_to_threshold,level,roll,roll_rate,bank";

/// Options of [`assess_log`]. Those not set are inferred from the log.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// The monitor's settings.
    pub settings: Settings,
    /// A trained network that estimates the LTR in place of the model-based estimator.
    pub lstm: Option<Lstm>,
    /// The IMU's pose in the base frame: x, y, z, roll, pitch and yaw.
    pub mounting: Option<[f64; 6]>,
    /// The centre of the sprung mass in the base frame.
    pub centre: Option<[f64; 3]>,
    /// In a bag, the frame with x forward and z up.
    pub base_frame: Option<String>,
    /// In a bag, the topic of the IMU.
    pub imu_topic: Option<String>,
    /// In a bag, the topic of the speed.
    pub speed_topic: Option<String>,
    /// In a bag, the topic of the steering angle. Steering is used only if this is set.
    pub steer_topic: Option<String>,
    /// In a twinstep recording, the name of the vehicle's plant.
    pub plant: Option<String>,
    /// In a table, the column mapping, as in [`twinstep_input::LogReader::open_with`].
    pub columns: Vec<String>,
    /// Whether to accept signals that fail the unit and sign checks.
    pub trust_units: bool,
}

/// One measurement from a log.
#[derive(Clone, Copy)]
enum Event {
    Speed(f64),
    Steer(f64),
    /// Ground truth for the next sample. It is never passed to the monitor.
    TrueLtr(f64),
    Imu(Imu),
    Measured(Measurements),
}

/// The signals that a log provides.
#[derive(Default)]
struct Contents {
    /// The IMU's mounting, if the motion comes from an IMU.
    mounting: Option<Mounting>,
    has_steering: bool,
    /// The source of each signal, and the assumptions made for missing ones.
    notes: Vec<String>,
}

/// An open log.
trait Log {
    /// Appends the next events in time order, with times in s. Appends nothing at the end.
    fn read(&mut self, events: &mut Vec<(f64, Event)>) -> Result<(), InputError>;
}

fn open(
    path: &Path,
    vehicle: &Vehicle,
    options: &Options,
) -> Result<(Box<dyn Log>, Contents), InputError> {
    let Some(mut reader) = BagReader::open(path)? else {
        return table::open(path, vehicle, options);
    };
    if !options.columns.is_empty() {
        let error = reader.error("this is a bag, which has no columns");
        return Err(error.help("leave out --columns"));
    }
    let index = bag::Index::scan(&mut reader)?;
    if reader.was_cut_off() {
        tracing::warn!(
            "{} is truncated, and is read up to that point",
            path.display()
        );
    }
    match &index.interface {
        Some(interface)
            if !recording::vehicles(interface).is_empty() && options.imu_topic.is_none() =>
        {
            recording::open(path, interface, options)
        }
        _ => bag::open(path, &index, vehicle, options),
    }
}

/// Assesses every sample of the log at `path`, and writes a row of CSV for each to `csv`, which is
/// the file at `csv_path`. Memory does not grow with the log.
pub fn assess_log(
    path: &Path,
    vehicle: &Vehicle,
    mut options: Options,
    csv: &mut impl Write,
    csv_path: &Path,
) -> Result<LogSummary, Error> {
    let refuse =
        |message: String, help: &str| InputError::new(message).in_file(path.display()).help(help);
    let mut monitor = Monitor::new(vehicle, options.settings)
        .map_err(|error| InputError::new(error.message).help(error.help))?;
    let (mut log, contents) = open(path, vehicle, &options)?;
    let mut summary = LogSummary::new(&options, &contents);
    monitor.mount(contents.mounting.unwrap_or_default());
    if let Some(lstm) = options.lstm.take() {
        if contents.mounting.is_none() || !contents.has_steering {
            let message = "the LSTM needs an IMU, the speed and the steering angle".to_owned();
            return Err(refuse(message, "use another estimator for this log").into());
        }
        monitor.use_lstm(lstm);
    }
    let unwritable = |error: std::io::Error| Error::writing(csv_path, &error);
    writeln!(csv, "{CSV_HEADER}").map_err(unwritable)?;
    let mut units = UnitCheck::new(vehicle, contents.mounting.unwrap_or_default());
    let (mut history, mut events, mut truth) = (History::default(), Vec::new(), f64::NAN);
    while log.read(&mut events).map(|()| !events.is_empty())? {
        for (time, event) in events.drain(..) {
            units.add(time, &event);
            let assessment = match event {
                Event::Speed(speed) => {
                    monitor.speed(time, speed);
                    continue;
                }
                Event::Steer(angle) => {
                    monitor.steer(time, angle);
                    continue;
                }
                Event::TrueLtr(ltr) => {
                    truth = ltr;
                    continue;
                }
                Event::Imu(imu) => monitor.imu(time, &imu),
                Event::Measured(measured) => monitor.measured(time, &measured),
            };
            let (a, level) = (&assessment, assessment.level);
            let (ltr, time_left, roll, rate, bank) =
                (a.ltr, a.time_to_threshold, a.roll, a.roll_rate, a.bank);
            writeln!(
                csv,
                "{time},{ltr:.6},{time_left:.4},{level},{roll:.6},{rate:.6},{bank:.6}"
            )
            .map_err(unwritable)?;
            let is_peak = summary.add(time, &assessment, truth);
            history.add(time, &assessment, truth, is_peak.then_some(&monitor));
        }
    }
    if let Some((message, help)) = units.problem().filter(|_| !options.trust_units) {
        let help = format!("{help}; if the log is right as it is, add --trust-units");
        return Err(refuse(message.to_owned(), &help).into());
    }
    summary
        .finish()
        .map_err(|error| error.in_file(path.display()))?;
    summary.page = page::draw(path, &summary, history, &options.settings);
    Ok(summary)
}
