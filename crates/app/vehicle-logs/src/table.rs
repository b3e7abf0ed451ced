//! A vehicle's log as a table, with a sample in each row.

use std::path::Path;

use twinstep_input::{InputError, LogReader};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_rollover::{Imu, Measurements};
use twinstep_vehicle::Vehicle;

use super::columns::{Column, Columns};
use super::{Contents, Event, Log, Options, frames};

/// Maximum number of unused columns named in a note, and maximum length of each name.
const MAX_NAMES: usize = 12;
const MAX_NAME_LENGTH: usize = 40;

/// The columns of an IMU, along x, y and z.
struct ImuColumns {
    acceleration: [Option<Column>; 3],
    angular_velocity: [Option<Column>; 3],
}

/// The columns of directly measured body motion.
struct MeasuredColumns {
    lateral: Option<Column>,
    vertical: Option<Column>,
    bank: Option<Column>,
    roll: Option<Column>,
    roll_rate: Option<Column>,
    yaw_rate: Option<Column>,
    wheels: [[Option<Column>; 2]; 4],
}

enum MotionColumns {
    Imu(ImuColumns),
    Measured(Box<MeasuredColumns>),
}

struct Table {
    columns: Columns,
    time: Column,
    speed: Option<Column>,
    steer: Option<Column>,
    truth: Option<Column>,
    motion: MotionColumns,
}

pub(super) fn open(
    path: &Path,
    vehicle: &Vehicle,
    options: &Options,
) -> Result<(Box<dyn Log>, Contents), InputError> {
    let mut columns = Columns::new(LogReader::open_with(path, &options.columns)?);
    let mut contents = Contents::default();
    let time = columns.required("time")?;
    let wants_imu = options.lstm.is_some() || options.mounting.is_some();
    if !wants_imu {
        columns.interpret_ay()?;
    }
    if columns.ay_is_lateral {
        let note = "`Ay` is taken as the lateral acceleration, with no gravity in it";
        contents.notes.push(note.to_owned());
    }
    let is_measured = columns.has("lateral_acceleration")?
        && (columns.has("roll")? || !columns.has("acceleration_z")?)
        && !wants_imu;
    let (speed, motion) = if columns.has("acceleration_y")? && !is_measured {
        let motion = ImuColumns::find(&mut columns, options.mounting.is_some())?;
        let pose = options.mounting.map(pose_from_xyz_rpy).unwrap_or_default();
        contents.mounting = Some(frames::mounting(
            &pose,
            "",
            vehicle,
            options,
            &mut contents.notes,
        )?);
        (Some(columns.required("speed")?), MotionColumns::Imu(motion))
    } else if options.mounting.is_some() {
        let error = columns
            .reader
            .error_here("the log has no IMU for --mounting to place");
        return Err(error.help("an IMU's columns are acceleration_x to angular_velocity_z"));
    } else {
        let speed = columns.optional("speed")?;
        let motion = MeasuredColumns::find(&mut columns, speed.is_some(), &mut contents.notes)?;
        (speed, MotionColumns::Measured(Box::new(motion)))
    };
    let has_yaw_rate =
        !matches!(&motion, MotionColumns::Measured(found) if found.yaw_rate.is_none());
    let steer = match speed.is_some() && has_yaw_rate {
        true => columns.optional("steer")?,
        false => None,
    };
    let truth = columns.optional("true_ltr")?;
    contents.has_steering = steer.is_some();
    let shown = |name: &str| {
        name.chars()
            .filter(|c| !c.is_control())
            .take(MAX_NAME_LENGTH)
            .collect()
    };
    let unused: Vec<String> = columns.unused().take(MAX_NAMES).map(shown).collect();
    if !unused.is_empty() {
        let more = columns.unused().nth(MAX_NAMES).map_or("", |_| " and more");
        contents
            .notes
            .push(format!("not used: {}{more}", unused.join(", ")));
    }
    let table = Table {
        columns,
        time,
        speed,
        steer,
        truth,
        motion,
    };
    Ok((Box::new(table), contents))
}

impl ImuColumns {
    /// Forward acceleration and pitch rate are optional if the IMU is aligned with the body.
    fn find(columns: &mut Columns, is_rotated: bool) -> Result<Self, InputError> {
        let mut find = |name: &str, other: Option<&str>, is_needed: bool| match other {
            Some(other) if !columns.has(name)? && columns.has(other)? => columns.optional(other),
            _ if is_needed => columns.required(name).map(Some),
            _ => columns.optional(name),
        };
        Ok(Self {
            acceleration: [
                find("acceleration_x", None, is_rotated)?,
                find("acceleration_y", None, true)?,
                find("acceleration_z", None, true)?,
            ],
            angular_velocity: [
                find("angular_velocity_x", Some("roll_rate"), true)?,
                find("angular_velocity_y", Some("pitch_rate"), is_rotated)?,
                find("angular_velocity_z", Some("yaw_rate"), true)?,
            ],
        })
    }
}

impl MeasuredColumns {
    fn find(
        columns: &mut Columns,
        has_speed: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let yaw_rate = columns.optional("yaw_rate")?;
        let found = Self {
            lateral: match has_speed && yaw_rate.is_some() {
                true => columns.optional("lateral_acceleration")?,
                false => Some(columns.required("lateral_acceleration")?),
            },
            vertical: columns.optional("vertical_acceleration")?,
            bank: columns.optional("bank")?,
            roll: columns.optional("roll")?,
            roll_rate: columns.optional("roll_rate")?,
            yaw_rate,
            wheels: columns.wheels()?,
        };
        let assumptions = [
            (
                found.lateral,
                "no lateral_acceleration: it is taken as speed × yaw_rate",
            ),
            (found.roll, "no roll: it comes from the roll equation"),
            (found.roll_rate, "no roll_rate: it comes from the roll"),
            (found.bank, "no bank: the road is taken to be level"),
            (
                found.wheels[0][1],
                "no vertical accelerations of the wheels: the road is taken to be smooth",
            ),
        ];
        let made = assumptions
            .into_iter()
            .filter(|(column, _)| column.is_none());
        notes.extend(made.map(|(_, note)| note.to_owned()));
        Ok(found)
    }
}

impl Log for Table {
    fn read(&mut self, events: &mut Vec<(f64, Event)>) -> Result<(), InputError> {
        if !self.columns.advance()? {
            return Ok(());
        }
        let get = |column: Option<Column>| column.map(|column| self.columns.get(column));
        let or_zero = |column| get(column).unwrap_or(0.0);
        let sample = match &self.motion {
            MotionColumns::Imu(imu) => Event::Imu(Imu {
                acceleration: imu.acceleration.map(or_zero),
                angular_velocity: imu.angular_velocity.map(or_zero),
            }),
            MotionColumns::Measured(found) => {
                let centripetal = or_zero(self.speed) * or_zero(found.yaw_rate);
                let lateral = get(found.lateral).unwrap_or(centripetal);
                let wheel = |[across, up]: [_; 2]| [get(across).unwrap_or(lateral), or_zero(up)];
                Event::Measured(Measurements {
                    lateral_acceleration: lateral,
                    vertical_acceleration: or_zero(found.vertical),
                    bank: or_zero(found.bank),
                    roll: get(found.roll),
                    roll_rate: get(found.roll_rate),
                    yaw_rate: get(found.yaw_rate),
                    wheels: Some(found.wheels.map(wheel)),
                })
            }
        };
        let row = [
            get(self.speed).map(Event::Speed),
            get(self.steer).map(Event::Steer),
            get(self.truth).map(Event::TrueLtr),
            Some(sample),
        ];
        let time = self.columns.get(self.time);
        events.extend(row.into_iter().flatten().map(|event| (time, event)));
        Ok(())
    }
}
