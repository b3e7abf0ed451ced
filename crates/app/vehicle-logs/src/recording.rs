//! Reads a twinstep recording of a vehicle: its sensors as input, and its true LTR as ground truth.

use std::path::Path;

use twinstep_input::{BagReader, InputError};
use twinstep_rollover::{Imu, Mounting};
use twinstep_sim::{Interface, suggest};

use super::bag::{reopen, seconds};
use super::{Contents, Event, Log, Options};

const OUTPUTS_TOPIC: &str = "/twin/outputs";

struct Recording {
    reader: BagReader,
    sensors: [usize; 8],
    truth: usize,
}

/// The outputs of a plant's sensors and of its true LTR, if it has them all.
fn outputs(interface: &Interface, plant: &str) -> Option<([usize; 8], usize)> {
    let output = |name| interface.output(&format!("{plant}.{name}"));
    let sensors: Option<Vec<_>> = Imu::VEHICLE_SIGNALS.into_iter().map(output).collect();
    Some((sensors?.try_into().ok()?, output("true_ltr")?))
}

/// The plants that are vehicles.
pub(super) fn vehicles(interface: &Interface) -> Vec<&str> {
    let names = interface.outputs.iter().map(|signal| &signal.name);
    let plants = names.filter_map(|name| name.strip_suffix(".true_ltr"));
    plants
        .filter(|plant| outputs(interface, plant).is_some())
        .collect()
}

pub(super) fn open(
    path: &Path,
    interface: &Interface,
    options: &Options,
) -> Result<(Box<dyn Log>, Contents), InputError> {
    let (reader, plants) = (reopen(path)?, vehicles(interface));
    let plant = match (options.plant.as_deref(), &plants[..]) {
        (Some(plant), _) | (None, &[plant]) => plant,
        _ => {
            let error = reader.error(format!(
                "the run has several vehicles: {}",
                plants.join(", ")
            ));
            return Err(error.help("choose one with --plant"));
        }
    };
    let (sensors, truth) = outputs(interface, plant).ok_or_else(|| {
        let error = reader.error(format!("the run has no vehicle `{plant}`"));
        error.help(suggest(plant, &plants))
    })?;
    if options.mounting.is_some() || options.centre.is_some() {
        let error = reader.error("the twin's IMU is at the centre of the sprung mass");
        return Err(error.help("leave out --mounting and --centre"));
    }
    let contents = Contents {
        mounting: Some(Mounting::default()),
        has_steering: true,
        notes: vec!["the signals are the run's IMU, speedometer and steering sensor".to_owned()],
    };
    let recording = Recording {
        reader,
        sensors,
        truth,
    };
    Ok((Box::new(recording), contents))
}

impl Log for Recording {
    fn read(&mut self, events: &mut Vec<(f64, Event)>) -> Result<(), InputError> {
        let Some(message) = self
            .reader
            .next_message(|topic| topic.name == OUTPUTS_TOPIC)?
        else {
            return Ok(());
        };
        // Its layout is empty: no dimensions, and an offset.
        let (_, values): ([u32; 2], Vec<f64>) = self.reader.decode(&message)?;
        let get = |output: usize| values.get(output).copied().unwrap_or(f64::NAN);
        let (speed, steer, imu) = Imu::from_vehicle_signals(self.sensors.map(get));
        let sample = [
            Event::Speed(speed),
            Event::Steer(steer),
            Event::TrueLtr(get(self.truth)),
            Event::Imu(imu),
        ];
        events.extend(sample.map(|event| (seconds(message.log_time), event)));
        Ok(())
    }
}
