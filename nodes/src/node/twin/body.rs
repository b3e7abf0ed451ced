//! A declared mechanism as a description, joint states and tf frames.

use std::rc::Rc;
use std::sync::Arc;

use nalgebra::Isometry3;
use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg as std_msgs;
use r2r::tf2_msgs::msg::TFMessage;
use twinstep::Sample;
use twinstep_mechanics::{Tree, pose_from_xyz_rpy};
use twinstep_sim::{Mechanism, Nanos, suggest};

use super::feeds::{Column, Feeds};
use super::host::Host;
use crate::endpoints::{LATCHED, header, listen};
use crate::geometry::to_transform;
use crate::program::Fatal;

/// The frame in which every plant stands.
pub const WORLD: &str = "world";
/// The topics on which ros2_control reads and commands its hardware.
const HARDWARE_STATES: &str = "robot_joint_states";
pub const HARDWARE_COMMANDS: &str = "robot_joint_commands";

pub struct Body {
    pub tree: Tree,
    urdf: String,
    /// With their prefix.
    joints: Vec<String>,
    /// For each link, the frames of its parent and of itself, unless another publishes its pose.
    frames: Vec<Option<[String; 2]>>,
    /// Before the name of each topic.
    folder: String,
    position: Column,
    /// For each joint, the output and what to multiply it by. Empty if no joint has one.
    velocity: Vec<Option<(usize, f64)>>,
    effort: Vec<Option<(usize, f64)>>,
}

/// A plant's name as a part of a topic's.
fn token(plant: &str) -> String {
    let token = plant.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    match token.starts_with(|c: char| c.is_ascii_alphabetic()) {
        true => token,
        false => format!("plant_{token}"),
    }
}

/// The URDF, with `prefix` before the name of each joint.
fn with_prefix(urdf: &str, prefix: &str) -> String {
    let mut urdf = urdf.trim_start_matches('\u{feff}').to_owned();
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let mut starts = Vec::new();
    for element in roxmltree::Document::parse_with_options(&urdf, options)
        .iter()
        .flat_map(|file| file.descendants())
    {
        let name = match element.tag_name().name() {
            "joint" => element.attribute_node("name"),
            "mimic" => element.attribute_node("joint"),
            _ => None,
        };
        starts.extend(name.map(|name| name.range_value().start));
    }
    starts
        .into_iter()
        .rev()
        .for_each(|start| urdf.insert_str(start, prefix));
    urdf
}

impl Body {
    /// The mechanism of the plant that ROS sees, if it has one.
    pub fn declared(host: &Host) -> Result<Option<Self>, Fatal> {
        (host.mechanism().map(|own| Self::mounted(host, own))).transpose()
    }

    fn mounted(host: &Host, mechanism: &Mechanism) -> Result<Self, Fatal> {
        let mut body = Self::new(host, &mechanism.plant, &mechanism.urdf)?;
        body.tree
            .set_mounting(pose_from_xyz_rpy(mechanism.mounting));
        if !body.folder.is_empty() || body.tree.link(WORLD).is_none() {
            let root = format!("{}{}", body.folder, body.tree.links()[0].name);
            body.frames[0] = Some([WORLD, &root].map(|name| host.frame(name)));
        }
        Ok(body)
    }

    /// A mechanism whose root hangs from nothing. Any plant but the one that ROS sees has its own
    /// name before its topics and frames.
    pub fn new(host: &Host, plant: &str, urdf: &str) -> Result<Self, Fatal> {
        let refuse = |what: &str| Fatal::input(format!("plant `{plant}`: {what}"));
        let tree = Tree::from_urdf(urdf).map_err(|error| refuse(&error.message))?;
        let folder = match plant == host.plant {
            true => String::new(),
            false => token(plant) + "/",
        };
        let names = || tree.joints().iter().map(|joint| &joint.name);
        let output = |joint: &str, quantity: &str| {
            (host.interface).output(&format!("{plant}.{joint}.{quantity}"))
        };
        let position = names().map(|joint| {
            (output(joint, "position").or_else(|| output(joint, "true_position")))
                .ok_or_else(|| refuse(&format!("no output gives the position of `{joint}`")))
        });
        let optional = |quantity| {
            let outputs = names().map(|joint| Some((output(joint, quantity)?, 1.0)));
            let outputs: Vec<_> = outputs.collect();
            match outputs.iter().any(Option::is_some) {
                true => outputs,
                false => Vec::new(),
            }
        };
        let links = tree.links();
        let frame = |link: usize| host.frame(&format!("{folder}{}", links[link].name));
        let frames = (0..links.len()).map(|link| Some([links[link].parent?, link].map(frame)));
        Ok(Self {
            urdf: with_prefix(urdf, &host.settings.prefixes.joint),
            joints: names().map(|joint| host.joint(joint)).collect(),
            frames: frames.collect(),
            position: Column(position.collect::<Result<_, _>>()?),
            velocity: optional("velocity"),
            effort: optional("current"),
            folder,
            tree,
        })
    }

    /// Multiplies the current of each joint by a factor, to give its effort.
    pub fn scale_efforts(&mut self, factors: impl Iterator<Item = f64>) {
        for ((_, scale), factor) in self.effort.iter_mut().flatten().zip(factors) {
            *scale = factor;
        }
    }

    fn state(&self, sample: &Sample, stamp: &Time) -> JointState {
        let read = |output: &Option<(usize, f64)>| {
            output.map_or(f64::NAN, |(index, scale)| sample.outputs[index] * scale)
        };
        JointState {
            header: header(stamp, ""),
            name: self.joints.clone(),
            position: self.position.read(sample),
            velocity: self.velocity.iter().map(read).collect(),
            effort: self.effort.iter().map(read).collect(),
        }
    }

    /// Each link that moves against its parent, or each that does not.
    fn transforms(&self, stamp: &Time, positions: &[f64], moving: bool) -> Vec<TransformStamped> {
        let links = self.tree.links().iter().zip(&self.frames).enumerate();
        let transforms = links.filter_map(|(index, (link, frames))| {
            let frames = frames.as_ref().filter(|_| link.joint.is_some() == moving)?;
            let pose = self.tree.parent_from_link(index, positions);
            Some(to_transform(stamp, frames, &pose))
        });
        transforms.collect()
    }

    /// Publishes what never changes, and adds the feeds. Each of `aliases` is a frame, and a new
    /// one that coincides with it.
    pub fn show(
        self,
        node: &mut Node,
        host: &Host,
        feeds: &mut Feeds,
        aliases: &[[&str; 2]],
    ) -> r2r::Result<Arc<Self>> {
        let (this, settings) = (Arc::new(self), &host.settings);
        let topic = |name| format!("{}{name}", this.folder);
        let data = this.urdf.clone();
        node.create_publisher(&topic("robot_description"), LATCHED)?
            .publish(&std_msgs::String { data })?;

        let start = host.stamp(Nanos::ZERO);
        let mut transforms = this.transforms(&start, &vec![0.0; this.joints.len()], false);
        transforms.extend(aliases.iter().map(|frames| {
            let frames = frames.map(|name| host.frame(name));
            to_transform(&start, &frames, &Isometry3::identity())
        }));
        node.create_publisher("/tf_static", LATCHED)?
            .publish(&TFMessage { transforms })?;

        let states = settings.driver_controllers.then_some("joint_states");
        for name in [HARDWARE_STATES].into_iter().chain(states) {
            let body = this.clone();
            feeds.every(
                node,
                &topic(name),
                settings.state_rate,
                move |sample, stamp| body.state(sample, stamp),
            )?;
        }
        let body = this.clone();
        feeds.every(node, "/tf", settings.tf_rate, move |sample, stamp| {
            let transforms = body.transforms(stamp, &body.position.read(sample), true);
            TFMessage { transforms }
        })?;
        Ok(this)
    }

    /// What a message asks of the inputs `target_position`, `target_velocity` and `target_torque`
    /// or `target_force` of the joints that it names.
    fn targets(&self, host: &Host, command: &JointState) -> Result<Vec<(String, f64)>, String> {
        let lists = [
            ("position", &command.position),
            ("velocity", &command.velocity),
            ("torque", &command.effort),
        ];
        let count = command.name.len();
        if let Some((_, list)) = lists
            .iter()
            .find(|list| ![0, count].contains(&list.1.len()))
        {
            return Err(format!(
                "there are {} values for {count} joints",
                list.len()
            ));
        }
        let mut targets = Vec::new();
        for (place, name) in command.name.iter().enumerate() {
            let Some(joint) = self.joints.iter().position(|joint| joint == name) else {
                let advice = suggest(name, &self.joints);
                return Err(format!("there is no joint `{name}`: {advice}"));
            };
            let bare = &self.tree.joints()[joint].name;
            let input_for = |quantity| host.signal(&format!("{bare}.target_{quantity}"));
            let takes_force = host.interface.input(&input_for("force")).is_some();
            for (quantity, list) in lists {
                let is_force = takes_force && quantity == "torque";
                let input = input_for(if is_force { "force" } else { quantity });
                let value = *list.get(place).unwrap_or(&f64::NAN);
                if host.interface.input(&input).is_some() {
                    targets.push((input, value));
                } else if !value.is_nan() {
                    return Err(format!("`{name}` takes no command of its {quantity}"));
                }
            }
        }
        Ok(targets)
    }

    /// Lets ros2_control, or anyone, command the joints.
    pub fn obey(self: Arc<Self>, node: &mut Node, host: &Rc<Host>) -> r2r::Result<()> {
        listen(node, HARDWARE_COMMANDS, host, move |host, command| {
            let targets = self.targets(host, &command);
            host.obey(HARDWARE_COMMANDS, targets, None);
        })
    }
}

/// Shows the mechanism of the plant that ROS sees, if it has one, and takes commands for it.
pub fn serve(node: &mut Node, host: &Rc<Host>, feeds: &mut Feeds) -> Result<(), Fatal> {
    if let Some(body) = Body::declared(host)? {
        body.show(node, host, feeds, &[])?.obey(node, host)?;
    }
    Ok(())
}

/// Shows the mechanisms of the other plants.
pub fn show_others(node: &mut Node, host: &Host, feeds: &mut Feeds) -> Result<(), Fatal> {
    let mechanisms = host.interface.mechanisms.iter();
    for mechanism in mechanisms.filter(|mechanism| mechanism.plant != host.plant) {
        Body::mounted(host, mechanism)?.show(node, host, feeds, &[])?;
    }
    Ok(())
}
