//! Plays a vehicle's log to a roll-over monitor, and sums up what it said.

mod bag;
mod columns;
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

use history::History;
pub use summary::{Alarm, Findings};
use units::UnitCheck;

const CSV_HEADER: &str = "time,ltr,time_to_threshold,level,roll,roll_rate,bank";

/// How a log is to be read. What is not given is found from the log.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// Of the monitor.
    pub settings: Settings,
    /// Gives the LTR in place of the estimator.
    pub lstm: Option<Lstm>,
    /// The IMU's pose in the base frame: x, y, z, roll, pitch and yaw.
    pub mounting: Option<[f64; 6]>,
    /// The centre of the sprung mass in the base frame.
    pub centre: Option<[f64; 3]>,
    /// In a bag, the frame with x forward and z up.
    pub base_frame: Option<String>,
    /// In a bag, the topic of the IMU.
    pub imu_topic: Option<String>,
    /// That of the speed.
    pub speed_topic: Option<String>,
    /// That of the steering angle, which is used only if it is named.
    pub steer_topic: Option<String>,
    /// In a recording of twinstep's, the vehicle.
    pub plant: Option<String>,
    /// Whether to read signals that seem to be in the wrong units or to have the wrong sign.
    pub trust_units: bool,
}

/// One thing that a log tells, at a time in seconds.
#[derive(Clone, Copy)]
enum Event {
    Speed(f64),
    Steer(f64),
    /// Comes before the sample that it scores. The monitor never sees it.
    TrueLtr(f64),
    Imu(Imu),
    Measured(Measurements),
}

/// What a log holds.
#[derive(Default)]
struct Contents {
    /// Where the IMU sits, if the motion comes from one.
    mounting: Option<Mounting>,
    has_steering: bool,
    /// What is read from where, and what is assumed for want of a signal.
    notes: Vec<String>,
}

/// An open log.
trait Log {
    /// Appends the next events in the order of time, or nothing at the end.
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
    let survey = bag::Survey::take(&mut reader)?;
    if reader.was_cut_off() {
        tracing::warn!(
            "{} is cut off, and is read as far as it goes",
            path.display()
        );
    }
    match &survey.interface {
        Some(interface)
            if !recording::vehicles(interface).is_empty() && options.imu_topic.is_none() =>
        {
            recording::open(path, interface, options)
        }
        _ => bag::open(path, &survey, vehicle, options),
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
) -> Result<Findings, Error> {
    let refuse =
        |message: String, help: &str| InputError::new(message).in_file(path.display()).help(help);
    let mut monitor = Monitor::new(vehicle, options.settings)
        .map_err(|error| InputError::new(error.message).help(error.help))?;
    let (mut log, contents) = open(path, vehicle, &options)?;
    let mut findings = Findings::new(&options, &contents);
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
            units.take(time, &event);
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
            let (ltr, left, roll, rate, bank) =
                (a.ltr, a.time_to_threshold, a.roll, a.roll_rate, a.bank);
            writeln!(
                csv,
                "{time},{ltr:.6},{left:.4},{level},{roll:.6},{rate:.6},{bank:.6}"
            )
            .map_err(unwritable)?;
            let is_peak = findings.add(time, &assessment, truth);
            history.add(time, &assessment, truth, is_peak.then_some(&monitor));
        }
    }
    if let Some((message, help)) = units.verdict().filter(|_| !options.trust_units) {
        let help = format!("{help}; if the log is right as it is, add --trust-units");
        return Err(refuse(message.to_owned(), &help).into());
    }
    findings
        .finish()
        .map_err(|error| error.in_file(path.display()))?;
    findings.page = page::draw(path, &findings, history, &options.settings);
    Ok(findings)
}
