//! The ROS 2 message types in a recording: their definitions and their CDR encoding.

use std::io;

use byteorder::LittleEndian;
use serde::de::DeserializeOwned;
use serde::ser::SerializeTuple;
use serde::{Deserialize, Serialize, Serializer};
use twinstep_sim::{JointTopic, Nanos};

/// The encapsulation header of little-endian CDR.
const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];

/// The name and the fields of a nested type.
type Part = (&'static str, &'static str);

const TIME: Part = ("builtin_interfaces/Time", "int32 sec\nuint32 nanosec\n");
const HEADER: Part = (
    "std_msgs/Header",
    "builtin_interfaces/Time stamp\nstring frame_id\n",
);

/// A message type.
pub(super) struct Schema {
    pub name: &'static str,
    fields: &'static str,
    parts: &'static [Part],
}

impl Schema {
    pub fn of(topic: &JointTopic) -> Self {
        Self {
            name: topic.message_type(),
            fields: topic.definition(),
            parts: &[HEADER, TIME],
        }
    }

    /// The `ros2msg` text: the type's own fields, then those of each type inside it.
    pub fn definition(&self) -> String {
        let rule = "=".repeat(80);
        let parts = self.parts.iter();
        parts.fold(self.fields.to_owned(), |text, (name, fields)| {
            format!("{text}{rule}\nMSG: {name}\n{fields}")
        })
    }
}

pub(super) const STRING: Schema = Schema {
    name: "std_msgs/msg/String",
    fields: "string data\n",
    parts: &[],
};

#[derive(Serialize, Deserialize)]
pub(super) struct Text(pub String);

#[derive(Clone, Copy, Serialize)]
pub(super) struct Header<'a> {
    sec: i32,
    nanosec: u32,
    frame_id: &'a str,
}

impl<'a> Header<'a> {
    pub fn new(time: Nanos, frame_id: &'a str) -> Self {
        Self {
            sec: time.duration().as_secs().try_into().unwrap_or(i32::MAX),
            nanosec: time.duration().subsec_nanos(),
            frame_id,
        }
    }
}

/// The joint states, which every mechanism has.
pub(super) fn joint_states(plant: &str) -> JointTopic {
    JointTopic::new(
        plant,
        "joint_states",
        "sensor_msgs/msg/JointState",
        "std_msgs/Header header\nstring[] name\n\
         float64[] position\nfloat64[] velocity\nfloat64[] effort\n",
        &["position", "velocity", "current"],
    )
}

/// The message of a [`JointTopic`]: joint names, then one array for each quantity.
#[derive(Serialize)]
pub(super) struct PerJoint<'a> {
    pub header: Header<'a>,
    pub name: &'a [String],
    #[serde(serialize_with = "as_fields")]
    pub arrays: &'a [Vec<f64>],
}

/// Writes `arrays` as consecutive fields: in CDR a tuple has no length prefix.
fn as_fields<S: Serializer>(arrays: &[Vec<f64>], serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = serializer.serialize_tuple(arrays.len())?;
    for array in arrays {
        fields.serialize_element(array)?;
    }
    fields.end()
}

pub(super) const TRANSFORMS: Schema = Schema {
    name: "tf2_msgs/msg/TFMessage",
    fields: "geometry_msgs/TransformStamped[] transforms\n",
    parts: &[
        (
            "geometry_msgs/TransformStamped",
            "std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/Transform transform\n",
        ),
        (
            "geometry_msgs/Transform",
            "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation\n",
        ),
        ("geometry_msgs/Vector3", "float64 x\nfloat64 y\nfloat64 z\n"),
        (
            "geometry_msgs/Quaternion",
            "float64 x 0\nfloat64 y 0\nfloat64 z 0\nfloat64 w 1\n",
        ),
        HEADER,
        TIME,
    ],
};

#[derive(Serialize)]
pub(super) struct TransformStamped<'a> {
    pub header: Header<'a>,
    pub child_frame_id: &'a str,
    pub translation: [f64; 3],
    /// x, y, z and w.
    pub rotation: [f64; 4],
}

pub(super) const NUMBERS: Schema = Schema {
    name: "std_msgs/msg/Float64MultiArray",
    fields: "std_msgs/MultiArrayLayout layout\nfloat64[] data\n",
    parts: &[
        (
            "std_msgs/MultiArrayLayout",
            "std_msgs/MultiArrayDimension[] dim\nuint32 data_offset\n",
        ),
        (
            "std_msgs/MultiArrayDimension",
            "string label\nuint32 size\nuint32 stride\n",
        ),
    ],
};

/// A `Float64MultiArray` with an empty layout.
#[derive(Default, Serialize)]
pub(super) struct Numbers<'a> {
    pub dimension_count: u32,
    pub data_offset: u32,
    pub data: &'a [f64],
}

pub(super) const FAULT_EVENT: Schema = Schema {
    name: "twinstep_msgs/msg/FaultEvent",
    fields: include_str!("msg/FaultEvent.msg"),
    parts: &[HEADER, TIME],
};

#[derive(Serialize)]
pub(super) struct FaultEvent<'a> {
    pub header: Header<'a>,
    pub id: u32,
    pub kind: &'a str,
    pub target: &'a str,
    pub severity: f64,
    pub active: bool,
    pub tick: u64,
}

pub(super) const JOURNAL_ENTRY: Schema = Schema {
    name: "twinstep_msgs/msg/JournalEntry",
    fields: include_str!("msg/JournalEntry.msg"),
    parts: &[],
};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct JournalEntry {
    pub kind: u8,
    pub inputs: Vec<u32>,
    pub values: Vec<f64>,
    pub text: String,
}

impl JournalEntry {
    pub const COMMANDS: u8 = 0;
    pub const ACTION: u8 = 1;
    pub const HASH: u8 = 2;
}

/// Replaces the contents of `buffer` with `message`.
pub(super) fn encode(buffer: &mut Vec<u8>, message: &impl Serialize) -> io::Result<()> {
    buffer.clear();
    buffer.extend(ENCAPSULATION);
    cdr_encoding::to_writer::<_, LittleEndian, _>(buffer, message).map_err(io::Error::other)
}

pub(super) fn decode<T: DeserializeOwned>(data: &[u8]) -> Option<T> {
    let body = data.strip_prefix(&ENCAPSULATION)?;
    let (message, _) = cdr_encoding::from_bytes::<T, LittleEndian>(body).ok()?;
    Some(message)
}
