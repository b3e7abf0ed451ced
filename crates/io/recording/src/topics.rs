//! The topics of a recording, and their messages.

use std::fs::File;
use std::io;
use std::iter::once;
use std::path::Path;

use serde::Serialize;
use serde_json::Value;
use twinstep_sim::{Command, FaultChange, FaultPhase, Interface, JointTopic, Mechanism, Nanos};

use super::container::{Channel, Container};
use super::frames::{Frames, with_prefixed_links};
use super::messages::{self, FaultEvent, Header, JournalEntry, Numbers, PerJoint, Schema, Text};
use super::{FORMAT, JOURNAL_TOPIC, SCENARIO_TOPIC, SUMMARY_TOPIC, VERSION, VERSION_KEY};
use crate::compat;
use crate::skeleton::{Skeleton, joint_outputs};

const TRANSFORM_PERIOD: Nanos = Nanos::from_millis(20);

/// The values are those of `rmw_qos_durability_policy_t`.
#[derive(Clone, Copy)]
enum Durability {
    TransientLocal = 1,
    Volatile = 2,
}

/// A reliable publisher's quality of service, in the numeric form that rosbag2 reads from a bare
/// file in every distribution. A duration of zero is the middleware's default.
fn offered_qos(durability: Durability) -> String {
    let (durability, default) = (durability as u8, "{sec: 0, nsec: 0}");
    format!(
        "- history: 1\n  depth: 10\n  reliability: 1\n  durability: {durability}\n  \
         deadline: {default}\n  lifespan: {default}\n  liveliness: 1\n  \
         liveliness_lease_duration: {default}\n  avoid_ros_namespace_conventions: false"
    )
}

struct Bag {
    container: Container,
    buffer: Vec<u8>,
}

impl Bag {
    fn channel(&mut self, topic: &str, schema: &Schema, durability: Durability) -> Channel {
        let (definition, qos) = (schema.definition(), offered_qos(durability));
        self.container
            .channel(topic, schema.name, &definition, &qos)
    }

    fn stream(&mut self, topic: &str, schema: &Schema) -> Channel {
        self.channel(topic, schema, Durability::Volatile)
    }

    fn write(&mut self, channel: Channel, time: Nanos, message: &impl Serialize) -> io::Result<()> {
        messages::encode(&mut self.buffer, message)?;
        self.container.message(channel, time, &self.buffer)
    }

    /// A topic of one message at the start, which late subscribers get too.
    fn latch(&mut self, topic: &str, schema: &Schema, message: &impl Serialize) -> io::Result<()> {
        let channel = self.channel(topic, schema, Durability::TransientLocal);
        self.write(channel, Nanos::ZERO, message)
    }
}

/// Writes the messages of a [`JointTopic`].
struct JointWriter {
    channel: Channel,
    joints: Vec<String>,
    /// For each quantity, the output of each joint.
    outputs: Vec<Vec<usize>>,
    arrays: Vec<Vec<f64>>,
}

impl JointWriter {
    /// Returns `None` if no joint has the first two `quantities`.
    fn new(
        mechanism: &Mechanism,
        interface: &Interface,
        quantities: &[&str],
        channel: impl FnOnce() -> Channel,
    ) -> Option<Self> {
        let output = joint_outputs(mechanism, interface);
        let mut joints = mechanism.joints.clone();
        let required = quantities.iter().take(2);
        joints.retain(|joint| required.clone().all(|q| output(joint, q).is_some()));
        let outputs = quantities.iter().map(|quantity| {
            let found: Option<_> = joints.iter().map(|joint| output(joint, quantity)).collect();
            found.unwrap_or_default()
        });
        let outputs = outputs.collect();
        (!joints.is_empty()).then(|| Self {
            channel: channel(),
            joints,
            outputs,
            arrays: vec![Vec::new(); quantities.len()],
        })
    }

    fn write(&mut self, bag: &mut Bag, time: Nanos, values: &[f64]) -> io::Result<()> {
        for (array, outputs) in self.arrays.iter_mut().zip(&self.outputs) {
            array.clear();
            array.extend(outputs.iter().map(|&output| values[output]));
        }
        let message = PerJoint {
            header: Header::new(time, ""),
            name: &self.joints,
            arrays: &self.arrays,
        };
        bag.write(self.channel, time, &message)
    }
}

struct MechanismTopics {
    joints: Vec<JointWriter>,
    transforms: Option<(Channel, Frames)>,
}

impl MechanismTopics {
    fn new(
        bag: &mut Bag,
        mechanism: &Mechanism,
        interface: &Interface,
        declared: &[JointTopic],
    ) -> io::Result<Self> {
        // Viewers merge all transforms into one tree, so several mechanisms need distinct frame
        // names.
        let (namespace, prefix) = match (interface.mechanisms.len(), ros_name(&mechanism.plant)) {
            (1, _) => ("/twin".to_owned(), String::new()),
            (_, name) => (format!("/twin/{name}"), format!("{name}_")),
        };
        let topic = |name| format!("{namespace}/{name}");
        let mut transforms = None;
        if let Some(skeleton) = Skeleton::new(mechanism, interface) {
            let urdf = Text(with_prefixed_links(&mechanism.urdf, &prefix));
            bag.latch(&topic("robot_description"), &messages::STRING, &urdf)?;
            let frames = Frames::new(skeleton, &prefix);
            bag.latch(&topic("tf_static"), &messages::TRANSFORMS, &frames.fixed())?;
            transforms = Some((bag.stream(&topic("tf"), &messages::TRANSFORMS), frames));
        }
        let plant = &mechanism.plant;
        let own = declared.iter().filter(|topic| topic.plant() == plant);
        let mut own: Vec<_> = own.cloned().collect();
        if own.is_empty() {
            own.push(compat::implicit_topic(plant));
        }
        let joints = once(messages::joint_states(plant)).chain(own);
        let joints = joints.filter_map(|declaration| {
            JointWriter::new(mechanism, interface, declaration.quantities(), || {
                bag.stream(&topic(declaration.name()), &Schema::of(&declaration))
            })
        });
        Ok(Self {
            joints: joints.collect(),
            transforms,
        })
    }
}

/// `name` as a part of a topic's name: letters, digits and underscores, and no digit first.
fn ros_name(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("plant_{name}")
    }
}

/// All the topics of a recording.
pub(super) struct Topics {
    bag: Bag,
    mechanisms: Vec<MechanismTopics>,
    outputs: Channel,
    faults: Channel,
    journal: Channel,
    summary: Channel,
    next_transforms: Nanos,
}

impl Topics {
    /// Starts an empty `file` in `folder` with the messages that are known before the run.
    pub fn new(
        file: File,
        folder: &Path,
        interface: &Interface,
        joint_topics: &[JointTopic],
        scenario: &Value,
    ) -> io::Result<Self> {
        let mut bag = Bag {
            container: Container::new(file, folder, [FORMAT, VERSION_KEY, &VERSION.to_string()])?,
            buffer: Vec::new(),
        };
        let declarations = Text(serde_json::to_string(interface)?);
        bag.latch(
            SCENARIO_TOPIC,
            &messages::STRING,
            &Text(scenario.to_string()),
        )?;
        bag.latch("/twin/interface", &messages::STRING, &declarations)?;
        let mechanisms = interface.mechanisms.iter();
        let mechanisms =
            mechanisms.map(|m| MechanismTopics::new(&mut bag, m, interface, joint_topics));
        let mut topics = Self {
            mechanisms: mechanisms.collect::<io::Result<_>>()?,
            outputs: bag.stream("/twin/outputs", &messages::NUMBERS),
            faults: bag.stream("/twin/fault_events", &messages::FAULT_EVENT),
            journal: bag.stream(JOURNAL_TOPIC, &messages::JOURNAL_ENTRY),
            summary: bag.stream(SUMMARY_TOPIC, &messages::STRING),
            next_transforms: Nanos::ZERO,
            bag,
        };
        topics.flush()?;
        Ok(topics)
    }

    pub fn sample(&mut self, time: Nanos, values: &[f64]) -> io::Result<()> {
        let message = Numbers {
            data: values,
            ..Numbers::default()
        };
        self.bag.write(self.outputs, time, &message)?;
        let transforms_are_due = time >= self.next_transforms;
        self.next_transforms = TRANSFORM_PERIOD * (time.0 / TRANSFORM_PERIOD.0 + 1);
        for mechanism in &mut self.mechanisms {
            for topic in &mut mechanism.joints {
                topic.write(&mut self.bag, time, values)?;
            }
            if transforms_are_due
                && let Some((channel, frames)) = &mut mechanism.transforms
                && let Some(transforms) = frames.moving(time, values)
            {
                self.bag.write(*channel, time, &transforms)?;
            }
        }
        Ok(())
    }

    pub fn fault(&mut self, time: Nanos, change: &FaultChange) -> io::Result<()> {
        let status = &change.status;
        let message = FaultEvent {
            header: Header::new(time, ""),
            id: status.id,
            kind: &status.fault.kind,
            target: &status.fault.target,
            severity: status.fault.severity,
            active: status.phase == FaultPhase::Active,
            tick: change.tick,
        };
        self.bag.write(self.faults, time, &message)
    }

    pub fn commands(&mut self, time: Nanos, commands: &[Command]) -> io::Result<()> {
        let entry = JournalEntry {
            kind: JournalEntry::COMMANDS,
            inputs: commands.iter().map(|command| command.input).collect(),
            values: commands.iter().map(|command| command.value).collect(),
            text: String::new(),
        };
        self.bag.write(self.journal, time, &entry)
    }

    /// An entry in the journal of a `kind` that is text.
    pub fn text_entry(&mut self, time: Nanos, kind: u8, text: String) -> io::Result<()> {
        let entry = JournalEntry {
            kind,
            text,
            ..JournalEntry::default()
        };
        self.bag.write(self.journal, time, &entry)
    }

    pub fn summary(&mut self, time: Nanos, json: String) -> io::Result<()> {
        self.bag.write(self.summary, time, &Text(json))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.bag.container.flush()
    }

    pub fn finish(self) -> io::Result<()> {
        self.bag.container.finish()
    }
}
