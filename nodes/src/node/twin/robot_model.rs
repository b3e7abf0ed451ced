//! Publishes a plant's mechanism as `robot_description`, joint states and tf frames.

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

use super::context::TwinContext;
use super::publishers::{OutputIndices, Publishers};
use crate::endpoints::{LATCHED, header, subscribe_latest};
use crate::geometry::to_transform;
use crate::program::FatalError;

/// The fixed frame that all plants share.
pub const WORLD: &str = "world";
/// The topics on which ros2_control reads and commands its hardware.
const HARDWARE_STATES: &str = "robot_joint_states";
pub const HARDWARE_COMMANDS: &str = "robot_joint_commands";

pub struct RobotModel {
    pub tree: Tree,
    urdf: String,
    /// The joint names, with their prefix.
    joints: Vec<String>,
    /// For each link, its parent's frame and its own, unless its pose is published elsewhere.
    frames: Vec<Option<[String; 2]>>,
    /// The prefix of its topics and frames.
    namespace: String,
    position: OutputIndices,
    /// For each joint, the output's index and scale factor. Empty if no joint has one.
    velocity: Vec<Option<(usize, f64)>>,
    effort: Vec<Option<(usize, f64)>>,
}

/// Converts a plant's name to a valid topic name token.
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

impl RobotModel {
    /// The mechanism of the main plant, if it has one.
    pub fn of_main_plant(context: &TwinContext) -> Result<Option<Self>, FatalError> {
        (context.mechanism().map(|own| Self::mounted(context, own))).transpose()
    }

    fn mounted(context: &TwinContext, mechanism: &Mechanism) -> Result<Self, FatalError> {
        let mut model = Self::new(context, &mechanism.plant, &mechanism.urdf)?;
        model
            .tree
            .set_mounting(pose_from_xyz_rpy(mechanism.mounting));
        if !model.namespace.is_empty() || model.tree.link(WORLD).is_none() {
            let root = format!("{}{}", model.namespace, model.tree.links()[0].name);
            model.frames[0] = Some([WORLD, &root].map(|name| context.frame(name)));
        }
        Ok(model)
    }

    /// A mechanism whose root link has no parent frame. A secondary plant prefixes its topics and
    /// frames with its name.
    pub fn new(context: &TwinContext, plant: &str, urdf: &str) -> Result<Self, FatalError> {
        let refuse = |what: &str| FatalError::input(format!("plant `{plant}`: {what}"));
        let tree = Tree::from_urdf(urdf).map_err(|error| refuse(&error.message))?;
        let namespace = match plant == context.plant {
            true => String::new(),
            false => token(plant) + "/",
        };
        let names = || tree.joints().iter().map(|joint| &joint.name);
        let output = |joint: &str, quantity: &str| {
            (context.interface).output(&format!("{plant}.{joint}.{quantity}"))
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
        let frame = |link: usize| context.frame(&format!("{namespace}{}", links[link].name));
        let frames = (0..links.len()).map(|link| Some([links[link].parent?, link].map(frame)));
        Ok(Self {
            urdf: with_prefix(urdf, &context.settings.prefixes.joint),
            joints: names().map(|joint| context.joint(joint)).collect(),
            frames: frames.collect(),
            position: OutputIndices(position.collect::<Result<_, _>>()?),
            velocity: optional("velocity"),
            effort: optional("current"),
            namespace,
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

    /// The transforms of either the moving or the fixed links.
    fn transforms(&self, stamp: &Time, positions: &[f64], moving: bool) -> Vec<TransformStamped> {
        let links = self.tree.links().iter().zip(&self.frames).enumerate();
        let transforms = links.filter_map(|(index, (link, frames))| {
            let frames = frames.as_ref().filter(|_| link.joint.is_some() == moving)?;
            let mut pose = self.tree.parent_from_link(index, positions);
            // A root that is the `world` frame itself cannot move, so its children take the mounting.
            if link.parent == Some(0) && self.frames[0].is_none() {
                pose = self.tree.parent_from_link(0, positions) * pose;
            }
            Some(to_transform(stamp, frames, &pose))
        });
        transforms.collect()
    }

    /// Publishes the static data, and adds the periodic publishers. Each of `aliases` names an
    /// existing frame and a new one that coincides with it.
    pub fn add_publishers(
        self,
        node: &mut Node,
        context: &TwinContext,
        publishers: &mut Publishers,
        aliases: &[[&str; 2]],
    ) -> r2r::Result<Arc<Self>> {
        let (this, settings) = (Arc::new(self), &context.settings);
        let topic = |name| format!("{}{name}", this.namespace);
        let data = this.urdf.clone();
        node.create_publisher(&topic("robot_description"), LATCHED)?
            .publish(&std_msgs::String { data })?;

        let start = context.stamp(Nanos::ZERO);
        let mut transforms = this.transforms(&start, &vec![0.0; this.joints.len()], false);
        transforms.extend(aliases.iter().map(|frames| {
            let frames = frames.map(|name| context.frame(name));
            to_transform(&start, &frames, &Isometry3::identity())
        }));
        node.create_publisher("/tf_static", LATCHED)?
            .publish(&TFMessage { transforms })?;

        let states = settings.driver_controllers.then_some("joint_states");
        for name in [HARDWARE_STATES].into_iter().chain(states) {
            let model = this.clone();
            publishers.add_periodic(
                node,
                &topic(name),
                settings.state_rate,
                move |sample, stamp| model.state(sample, stamp),
            )?;
        }
        let model = this.clone();
        publishers.add_periodic(node, "/tf", settings.tf_rate, move |sample, stamp| {
            let transforms = model.transforms(stamp, &model.position.read(sample), true);
            TFMessage { transforms }
        })?;
        Ok(this)
    }

    /// Converts a command to the inputs `target_position`, `target_velocity` and `target_torque`
    /// or `target_force` of the joints that it names.
    fn targets(
        &self,
        context: &TwinContext,
        command: &JointState,
    ) -> Result<Vec<(String, f64)>, String> {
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
        for (index, name) in command.name.iter().enumerate() {
            let Some(joint) = self.joints.iter().position(|joint| joint == name) else {
                let advice = suggest(name, &self.joints);
                return Err(format!("there is no joint `{name}`: {advice}"));
            };
            let unprefixed = &self.tree.joints()[joint].name;
            let input_for = |quantity| context.signal(&format!("{unprefixed}.target_{quantity}"));
            let takes_force = context.interface.input(&input_for("force")).is_some();
            for (quantity, list) in lists {
                let is_force = takes_force && quantity == "torque";
                let input = input_for(if is_force { "force" } else { quantity });
                let value = *list.get(index).unwrap_or(&f64::NAN);
                if context.interface.input(&input).is_some() {
                    targets.push((input, value));
                } else if !value.is_nan() {
                    return Err(format!("`{name}` takes no {quantity} command"));
                }
            }
        }
        Ok(targets)
    }

    /// Subscribes to joint commands, from ros2_control or any other node.
    pub fn subscribe_commands(
        self: Arc<Self>,
        node: &mut Node,
        context: &Rc<TwinContext>,
    ) -> r2r::Result<()> {
        subscribe_latest(node, HARDWARE_COMMANDS, context, move |context, command| {
            let targets = self.targets(context, &command);
            context.command_from_topic(HARDWARE_COMMANDS, targets, None);
        })
    }
}

/// Publishes the main plant's mechanism, if it has one, and subscribes to its commands.
pub fn serve(
    node: &mut Node,
    context: &Rc<TwinContext>,
    publishers: &mut Publishers,
) -> Result<(), FatalError> {
    if let Some(model) = RobotModel::of_main_plant(context)? {
        model
            .add_publishers(node, context, publishers, &[])?
            .subscribe_commands(node, context)?;
    }
    Ok(())
}

/// Publishes the mechanisms of the secondary plants.
pub fn add_secondary_plants(
    node: &mut Node,
    context: &TwinContext,
    publishers: &mut Publishers,
) -> Result<(), FatalError> {
    let mechanisms = context.interface.mechanisms.iter();
    for mechanism in mechanisms.filter(|mechanism| mechanism.plant != context.plant) {
        RobotModel::mounted(context, mechanism)?.add_publishers(node, context, publishers, &[])?;
    }
    Ok(())
}
