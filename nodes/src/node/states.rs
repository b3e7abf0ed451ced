//! The messages that are made from each sample of the arm.

use std::sync::Arc;

use nalgebra::Vector3;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{PoseStamped, Wrench, WrenchStamped};
use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::{self as std_msgs, Float64, Header};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::twinstep_msgs::msg::GearState;
use r2r::{Node, Publisher, QosProfile};
use twinstep::Sample;

use crate::arm::{Arm, Column};
use crate::endpoints::{LATCHED, readers, send};
use crate::frames::{Frames, to_vector};
use crate::settings::Settings;

pub struct States {
    arm: Arc<Arm>,
    frames: Frames,
    /// Position, velocity and current.
    sensors: [Column; 3],
    /// For each joint, its effort for each ampere.
    effort_scale: Vec<f64>,
    gears: [Column; 5],
    wrench: Column,
    /// What the force sensor read when it was last zeroed.
    tare: [Vector3<f64>; 2],
    joint_topics: Vec<Publisher<JointState>>,
    gear_topic: Publisher<GearState>,
    pose_topic: Publisher<PoseStamped>,
    wrench_topic: Publisher<WrenchStamped>,
    tf_topic: Publisher<TFMessage>,
    speed_topic: Publisher<Float64>,
}

impl States {
    /// Makes the publishers, and publishes what never changes.
    pub fn new(
        node: &mut Node,
        arm: Arc<Arm>,
        settings: &Settings,
        now: &Time,
    ) -> r2r::Result<Self> {
        let frames = Frames::new(arm.clone(), settings.frame_prefix(&node.namespace()?));
        let description = std_msgs::String {
            data: arm.description(&settings.joint_prefix),
        };
        node.create_publisher("robot_description", LATCHED)?
            .publish(&description)?;
        node.create_publisher("/tf_static", LATCHED)?
            .publish(&frames.fixed(now))?;

        // Deep enough that a reliable reader can still get what it lost a moment ago.
        let qos = || QosProfile::default().keep_last(100);
        let mut joint_topics = vec![node.create_publisher("robot_joint_states", qos())?];
        if settings.driver_controllers {
            joint_topics.push(node.create_publisher("joint_states", qos())?);
        }
        let effort_scale = arm
            .spec
            .joints
            .iter()
            .map(|joint| match settings.effort_is_torque {
                true => joint.drive.torque_per_ampere(),
                false => 1.0,
            });
        let gears = [
            "wind_up",
            "gear_torque",
            "friction_torque",
            "transmission_error",
            "temperature",
        ];
        let wrench = ["force", "torque"]
            .map(|part| ['x', 'y', 'z'].map(|axis| format!("tool_{part}_{axis}")));
        Ok(Self {
            sensors: ["position", "velocity", "current"].map(|quantity| arm.of_joints(quantity)),
            effort_scale: effort_scale.collect(),
            gears: gears.map(|quantity| arm.of_joints(quantity)),
            wrench: arm.signals(wrench.as_flattened()),
            tare: Default::default(),
            joint_topics,
            gear_topic: node.create_publisher("gear_states", qos())?,
            pose_topic: node.create_publisher("tcp_pose_broadcaster/pose", qos())?,
            wrench_topic: node.create_publisher("force_torque_sensor_broadcaster/wrench", qos())?,
            tf_topic: node.create_publisher("/tf", qos())?,
            speed_topic: node
                .create_publisher("speed_scaling_state_broadcaster/speed_scaling", qos())?,
            frames,
            arm,
        })
    }

    /// The number of readers of each topic.
    pub fn audience(&self) -> Vec<usize> {
        let others = [
            readers(&self.gear_topic),
            readers(&self.pose_topic),
            readers(&self.wrench_topic),
            readers(&self.tf_topic),
            readers(&self.speed_topic),
        ];
        self.joint_topics
            .iter()
            .map(readers)
            .chain(others)
            .collect()
    }

    /// Publishes the states of the joints, the gears and the tool, each if anyone reads it.
    pub fn publish_states(&mut self, sample: &Sample, stamp: &Time) {
        let header = || Header {
            stamp: stamp.clone(),
            frame_id: String::new(),
        };
        let [position, velocity, mut effort] =
            self.sensors.each_ref().map(|column| column.read(sample));
        effort
            .iter_mut()
            .zip(&self.effort_scale)
            .for_each(|(effort, scale)| *effort *= scale);
        let joints = JointState {
            header: header(),
            name: self.arm.joints.clone(),
            position,
            velocity,
            effort,
        };
        for topic in self.joint_topics.iter().filter(|topic| readers(topic) > 0) {
            send(topic, &joints);
        }
        if readers(&self.pose_topic) > 0 {
            send(
                &self.pose_topic,
                &self.frames.tool_pose(stamp, &joints.position),
            );
        }
        if readers(&self.wrench_topic) > 0 {
            let [force, torque] = self.sense_wrench(sample);
            let wrench = Wrench {
                force: to_vector(&(force - self.tare[0])),
                torque: to_vector(&(torque - self.tare[1])),
            };
            send(
                &self.wrench_topic,
                &WrenchStamped {
                    header: self.frames.tool_header(stamp),
                    wrench,
                },
            );
        }
        if readers(&self.gear_topic) > 0 {
            let [
                wind_up,
                torque,
                friction_torque,
                transmission_error,
                temperature,
            ] = self.gears.each_ref().map(|column| column.read(sample));
            let (header, name) = (header(), joints.name);
            send(
                &self.gear_topic,
                &GearState {
                    header,
                    name,
                    wind_up,
                    torque,
                    friction_torque,
                    transmission_error,
                    temperature,
                },
            );
        }
    }

    /// Publishes `/tf`, and the pace of trajectories as a percentage, as the driver does.
    pub fn publish_frames(&self, sample: &Sample, stamp: &Time, speed: f64) {
        send(
            &self.tf_topic,
            &self.frames.moving(stamp, &self.sensors[0].read(sample)),
        );
        send(
            &self.speed_topic,
            &Float64 {
                data: 100.0 * speed,
            },
        );
    }

    fn sense_wrench(&mut self, sample: &Sample) -> [Vector3<f64>; 2] {
        self.frames
            .in_tool_axes(&self.sensors[0].read(sample), &self.wrench.read(sample))
    }

    /// Makes the wrench in `sample` read as zero from now on, or with `None` undoes that.
    pub fn tare(&mut self, sample: Option<&Sample>) {
        self.tare = sample
            .map(|sample| self.sense_wrench(sample))
            .unwrap_or_default();
    }
}
