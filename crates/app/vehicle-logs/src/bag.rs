//! A ROS bag with an IMU and odometry.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use twinstep_input::{BagMessage, BagReader, BagTopic, FrameTree, InputError};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_rollover::Imu;
use twinstep_sim::{Interface, suggest};
use twinstep_vehicle::Vehicle;

use super::{Contents, Event, Log, Options, frames};

const IMU: &str = "sensor_msgs/msg/Imu";
const ODOMETRY: &str = "nav_msgs/msg/Odometry";
const TWIST: &str = "geometry_msgs/msg/TwistStamped";
const TWIST_WITH_COVARIANCE: &str = "geometry_msgs/msg/TwistWithCovarianceStamped";
const ACKERMANN: &str = "ackermann_msgs/msg/AckermannDriveStamped";
const NUMBER: &str = "std_msgs/msg/Float64";
const TRANSFORMS: &str = "tf2_msgs/msg/TFMessage";
/// In the order of preference.
const SPEEDS: [&str; 3] = [ODOMETRY, TWIST_WITH_COVARIANCE, TWIST];
/// Further frames on `/tf` are ignored.
const MAX_REPEATED_FRAMES: usize = 1000;
const INTERFACE_TOPIC: &str = "/twin/interface";

#[derive(Deserialize)]
struct Header {
    sec: i32,
    nanosec: u32,
    frame_id: String,
}

// The messages, up to the last field that is needed.
type ImuMessage = (Header, [f64; 13], [f64; 3], [f64; 9], [f64; 3]);
type OdometryMessage = (Header, String, [f64; 7], [[f64; 6]; 6], f64);
type FixedTransform = (String, [f64; 3], [f64; 4]);
type Transform = (Header, String, [f64; 3], [f64; 4]);

/// The topics and static transforms found by a first pass through a bag.
#[derive(Default)]
pub(super) struct Index {
    /// The twin's signal list, if the bag is a twinstep recording.
    pub interface: Option<Interface>,
    /// The type of each non-empty topic, and the frame of its first message.
    topics: BTreeMap<String, (String, String)>,
    frames: FrameTree,
    /// The transform of each frame on `/tf`, or None if it has changed or is static.
    repeated: BTreeMap<String, Option<FixedTransform>>,
}

impl Index {
    pub fn scan(reader: &mut BagReader) -> Result<Self, InputError> {
        let mut index = Self::default();
        let is_tf = |topic: &BagTopic| topic.kind == TRANSFORMS;
        while let Some(message) =
            reader.next_message(|topic| is_tf(topic) || !index.topics.contains_key(&topic.name))?
        {
            if is_tf(&message.topic) {
                let is_static = message.topic.name.ends_with("tf_static");
                for (header, child, translation, rotation) in
                    reader.decode::<Vec<Transform>>(&message)?
                {
                    let transform = (header.frame_id, translation, rotation);
                    index.add_transform(child, transform, is_static);
                }
            } else if message.topic.name == INTERFACE_TOPIC {
                index.interface = serde_json::from_str(&reader.decode::<String>(&message)?).ok();
            }
            let frame = match message.topic.kind.as_str() {
                IMU => reader.decode::<Header>(&message)?.frame_id,
                ODOMETRY => reader.decode::<(Header, String)>(&message)?.1,
                _ => String::new(),
            };
            let frame = frame
                .chars()
                .filter(|c| !c.is_control())
                .take(256)
                .collect();
            index
                .topics
                .insert(message.topic.name, (message.topic.kind, frame));
        }
        Ok(index)
    }

    /// ROS 1's `tf` repeats a fixed transform on `/tf`, so one there counts until it changes.
    fn add_transform(&mut self, child: String, transform: FixedTransform, is_static: bool) {
        let (parent, translation, rotation) = &transform;
        let pose = Some(frames::transform(*translation, *rotation));
        let has_room = self.repeated.len() < MAX_REPEATED_FRAMES;
        match self.repeated.get_mut(&child) {
            _ if is_static => {
                self.frames.set(parent, &child, pose);
                self.repeated.extend(has_room.then_some((child, None)));
            }
            Some(known) if known.as_ref().is_some_and(|known| *known != transform) => {
                self.frames.set(parent, &child, None);
                *known = None;
            }
            None if has_room => {
                self.frames.set(parent, &child, pose);
                self.repeated.insert(child, Some(transform));
            }
            _ => {}
        }
    }

    /// The topic that is `named`, or else the only one of the first of `kinds` that the bag has.
    fn choose(&self, named: Option<&str>, kinds: &[&str], flag: &str) -> Result<&str, InputError> {
        let of_kind = |kind: &&str| {
            let topics = self.topics.iter().filter(|(_, (other, _))| other == kind);
            topics.map(|(name, _)| name.as_str()).collect::<Vec<_>>()
        };
        let all: Vec<_> = kinds.iter().flat_map(of_kind).collect();
        let best = kinds.iter().map(of_kind).find(|topics| !topics.is_empty());
        let kinds = kinds.join(" or ");
        match (named, best.as_deref()) {
            (_, None) => Err(InputError::new(format!(
                "the bag has no message of the type {kinds}"
            ))
            .help("record a topic of that type too, or use a run of a vehicle")),
            (Some(named), _) => {
                let is_meant =
                    |name: &&str| name.trim_start_matches('/') == named.trim_start_matches('/');
                all.iter().copied().find(is_meant).ok_or_else(|| {
                    InputError::new(format!("the bag has no {kinds} on `{named}`"))
                        .help(suggest(named, &all))
                })
            }
            (None, Some([only])) => Ok(*only),
            (None, Some(several)) => {
                let message = format!("several topics match: {}", several.join(", "));
                Err(InputError::new(message).help(format!("choose one with {flag}")))
            }
        }
    }
}

pub(super) fn reopen(path: &Path) -> Result<BagReader, InputError> {
    let changed = || InputError::new("the file changed while it was read").in_file(path.display());
    BagReader::open(path)?.ok_or_else(changed)
}

/// One topic, read through a handle of its own, so that the file's order of topics does not matter.
struct Cursor {
    reader: BagReader,
    topic: String,
    next: Option<BagMessage>,
}

impl Cursor {
    fn open(path: &Path, topic: &str) -> Result<Self, InputError> {
        let mut cursor = Self {
            reader: reopen(path)?,
            topic: topic.to_owned(),
            next: None,
        };
        cursor.advance()?;
        Ok(cursor)
    }

    fn advance(&mut self) -> Result<(), InputError> {
        self.next = self.reader.next_message(|topic| topic.name == self.topic)?;
        Ok(())
    }

    /// Decodes `message` into its header stamp, if any, and an event.
    fn event(&self, message: &BagMessage) -> Result<(Option<f64>, Event), InputError> {
        let reader = &self.reader;
        let (header, event) = match message.topic.kind.as_str() {
            IMU => {
                let (header, _, angular_velocity, _, acceleration): ImuMessage =
                    reader.decode(message)?;
                (
                    header,
                    Event::Imu(Imu {
                        acceleration,
                        angular_velocity,
                    }),
                )
            }
            ODOMETRY => {
                let (header, .., speed): OdometryMessage = reader.decode(message)?;
                (header, Event::Speed(speed))
            }
            ACKERMANN => {
                let (header, angle): (Header, f32) = reader.decode(message)?;
                (header, Event::Steer(angle.into()))
            }
            NUMBER => return Ok((None, Event::Steer(reader.decode(message)?))),
            _ => {
                let (header, speed) = reader.decode(message)?;
                (header, Event::Speed(speed))
            }
        };
        let stamp = i64::from(header.sec) * 1_000_000_000 + i64::from(header.nanosec);
        Ok(((stamp > 0).then(|| seconds(stamp.unsigned_abs())), event))
    }
}

/// Converts nanoseconds to seconds: with one rounding below 2⁵³ ns, and to `f64` precision above.
pub(super) fn seconds(nanoseconds: u64) -> f64 {
    match nanoseconds < 1 << 53 {
        true => nanoseconds as f64 / 1e9,
        false => std::time::Duration::from_nanos(nanoseconds).as_secs_f64(),
    }
}

struct Bag {
    imu: Cursor,
    /// The speed, and the steering.
    others: Vec<Cursor>,
    /// IMU header stamp minus recording time, used for messages that have no stamp.
    clock_offset: Option<f64>,
}

pub(super) fn open(
    path: &Path,
    index: &Index,
    vehicle: &Vehicle,
    options: &Options,
) -> Result<(Box<dyn Log>, Contents), InputError> {
    let choose = |named: &Option<String>, kinds: &[&str], flag| {
        let topic = index.choose(named.as_deref(), kinds, flag);
        topic.map_err(|error| error.in_file(path.display()))
    };
    let imu = choose(&options.imu_topic, &[IMU], "--imu-topic")?;
    let mut others = vec![choose(&options.speed_topic, &SPEEDS, "--speed-topic")?];
    let mut notes = vec![format!(
        "the IMU is `{imu}`, and the speed is from `{}`",
        others[0]
    )];
    if options.steer_topic.is_some() {
        others.push(choose(
            &options.steer_topic,
            &[ACKERMANN, NUMBER],
            "--steer-topic",
        )?);
    }
    let (frame, moving) = (&index.topics[imu].1, &index.topics[others[0]].1);
    let moving = Some(moving.as_str()).filter(|frame| !frame.is_empty());
    let base = options
        .base_frame
        .as_deref()
        .or(moving)
        .unwrap_or("base_link");
    let found = options
        .mounting
        .map(pose_from_xyz_rpy)
        .or_else(|| index.frames.pose(base, frame));
    let mounting = match found {
        Some(pose) => frames::mounting(&pose, base, vehicle, options, &mut notes)?,
        None => {
            let note = format!(
                "no fixed transform leads from `{base}` to `{frame}`, so the IMU is assumed to be \
                 aligned with the body at its centre; override this with --mounting"
            );
            tracing::warn!("{note}");
            notes.push(note);
            Default::default()
        }
    };
    let contents = Contents {
        mounting: Some(mounting),
        has_steering: options.steer_topic.is_some(),
        notes,
    };
    let others = others.into_iter().map(|topic| Cursor::open(path, topic));
    let bag = Bag {
        imu: Cursor::open(path, imu)?,
        others: others.collect::<Result<_, _>>()?,
        clock_offset: None,
    };
    Ok((Box::new(bag), contents))
}

impl Log for Bag {
    fn read(&mut self, events: &mut Vec<(f64, Event)>) -> Result<(), InputError> {
        let Some(sample) = &self.imu.next else {
            return Ok(());
        };
        let (stamp, imu) = self.imu.event(sample)?;
        let recorded = seconds(sample.log_time);
        let is_first = self.clock_offset.is_none();
        // Use the minimum delay seen, unless a clock has jumped.
        let offset = stamp.map_or(0.0, |stamp| stamp - recorded);
        let offset = match self.clock_offset {
            Some(known) if (known - offset).abs() < 0.1 => known.max(offset),
            _ => offset,
        };
        self.clock_offset = Some(offset);
        for cursor in &mut self.others {
            // A topic that starts just after the IMU need not leave the first samples unknown.
            let is_due = |message: &&BagMessage| is_first || message.log_time <= sample.log_time;
            if let Some(message) = cursor.next.as_ref().filter(is_due) {
                let (stamp, event) = cursor.event(message)?;
                events.push((stamp.unwrap_or(seconds(message.log_time) + offset), event));
                if message.log_time <= sample.log_time {
                    cursor.advance()?;
                }
            }
        }
        if events.is_empty() {
            events.push((stamp.unwrap_or(recorded), imu));
            self.imu.advance()?;
        }
        Ok(())
    }
}
