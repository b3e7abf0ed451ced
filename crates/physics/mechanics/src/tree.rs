//! The model: links as the URDF names them, and the rigid bodies that they merge into.

use nalgebra::{Isometry3, Matrix3, Translation3, UnitQuaternion, Vector3};
use twinstep_lanes::Real;

use crate::UrdfError;
use crate::inertia::Inertia;
use crate::space::{Axes, Frame, Vec3};

/// The type of a movable joint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JointKind {
    /// Rotates between limits. Its values are in rad, rad/s and N·m.
    Revolute,
    /// Rotates without limits.
    Continuous,
    /// Translates. Its values are in m, m/s and N.
    Prismatic,
}

/// A movable joint. A limit that the URDF does not set is infinite.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Joint {
    /// Its name in the URDF.
    pub name: String,
    /// Its type.
    pub kind: JointKind,
    /// The lower position limit, in rad or m.
    pub lower: f64,
    /// The upper position limit, in rad or m.
    pub upper: f64,
    /// The maximum speed, in rad/s or m/s.
    pub max_velocity: f64,
    /// The maximum torque or force, in N·m or N.
    pub max_effort: f64,
    /// Its `<mimic>` element. The algorithms of this crate treat every joint as independent.
    pub mimic: Option<Mimic>,
}

/// A joint's position as `multiplier` × that of its leader + `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mimic {
    /// The index of the leader, which is not itself a mimic joint.
    pub leader: usize,
    /// In this joint's unit per the leader's.
    pub multiplier: f64,
    /// In rad or m.
    pub offset: f64,
}

/// A primitive solid, centred on its frame. Sizes are in m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Geometry {
    /// A cuboid.
    Box {
        /// The full lengths along x, y and z.
        size: [f64; 3],
    },
    /// A cylinder around z.
    Cylinder {
        /// Its radius.
        radius: f64,
        /// Its full length.
        length: f64,
    },
    /// A sphere.
    Sphere {
        /// Its radius.
        radius: f64,
    },
}

/// A primitive to draw for a link.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// Its pose in the link's frame.
    pub pose: Isometry3<f64>,
    /// Its type and size.
    pub geometry: Geometry,
    /// Red, green, blue and opacity from 0 to 1, if the URDF gives them.
    pub color: Option<[f64; 4]>,
}

/// A named frame of the tree.
#[derive(Clone, Debug)]
pub struct Link {
    /// Its name in the URDF.
    pub name: String,
    /// The index of its parent link, which is lower than its own. The root has none.
    pub parent: Option<usize>,
    /// The index of the joint between it and its parent, unless that joint is fixed.
    pub joint: Option<usize>,
    /// Its visual primitives or, if it has none, its collision primitives. Meshes are ignored.
    pub shapes: Vec<Shape>,
    /// Its pose in its parent with the joint at zero.
    origin: Isometry3<f64>,
    /// The joint's unit axis in this frame.
    axis: Vec3,
    pub(crate) body: usize,
    pub(crate) body_from_link: Frame,
}

/// A rigid load, described in the frame of the link that carries it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Payload {
    /// In kg.
    pub mass: f64,
    /// The centre of mass, in m.
    pub center: Vector3<f64>,
    /// The symmetric inertia tensor about the centre of mass, in kg·m².
    pub inertia: Matrix3<f64>,
}

/// Links that are rigidly connected. Body 0 is fixed; body `j + 1` moves about or along its own z
/// with joint `j`.
#[derive(Clone, Debug)]
pub(crate) struct Body<T: Real = f64> {
    pub parent: usize,
    pub is_prismatic: bool,
    /// Its pose with the joint at zero.
    pub parent_from_body: Frame<T>,
    /// The combined inertia of its links and its payload.
    pub inertia: Inertia<T>,
}

/// How a link is attached to its parent.
pub(crate) struct Attachment {
    pub origin: Isometry3<f64>,
    /// The joint and its unit axis, unless it is fixed.
    pub movable: Option<(Joint, Vec3)>,
}

/// A fixed-base tree of rigid links.
#[derive(Clone, Debug)]
pub struct Tree {
    name: String,
    pub(crate) joints: Vec<Joint>,
    links: Vec<Link>,
    pub(crate) warnings: Vec<UrdfError>,
    pub(crate) bodies: Vec<Body>,
    pub(crate) world_from_root: Frame,
    pub(crate) gravity: f64,
    /// The body that carries the payload, and its inertia without it.
    unloaded: Option<(usize, Inertia)>,
}

impl Tree {
    /// A tree that has no links yet.
    pub(crate) fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            joints: Vec::new(),
            links: Vec::new(),
            warnings: Vec::new(),
            bodies: vec![Body {
                parent: 0,
                is_prismatic: false,
                parent_from_body: Frame::IDENTITY,
                inertia: Inertia::default(),
            }],
            world_from_root: Frame::IDENTITY,
            gravity: 9.81,
            unloaded: None,
        }
    }

    /// Adds the root, or a child of an existing link, and returns its index.
    pub(crate) fn add_link(
        &mut self,
        name: &str,
        inertia: &Inertia,
        shapes: Vec<Shape>,
        attached_to: Option<(usize, Attachment)>,
    ) -> usize {
        let mut link = Link {
            name: name.to_owned(),
            parent: None,
            joint: None,
            shapes,
            origin: Isometry3::identity(),
            axis: Vec3::ZERO,
            body: 0,
            body_from_link: Frame::IDENTITY,
        };
        if let Some((parent, Attachment { origin, movable })) = attached_to {
            (link.parent, link.origin) = (Some(parent), origin);
            link.body = self.links[parent].body;
            link.body_from_link = self.links[parent].body_from_link.then(&origin.into());
            if let Some((joint, axis)) = movable {
                let link_from_body = Axes::with_z(axis);
                self.bodies.push(Body {
                    parent: link.body,
                    is_prismatic: joint.kind == JointKind::Prismatic,
                    parent_from_body: link.body_from_link.then(&Frame::from_axes(link_from_body)),
                    inertia: Inertia::default(),
                });
                (link.joint, link.axis) = (Some(self.joints.len()), axis);
                self.joints.push(joint);
                link.body = self.joints.len();
                link.body_from_link = Frame::from_axes(link_from_body.inverse());
            }
        }
        self.bodies[link.body].inertia += inertia.transformed(&link.body_from_link);
        self.links.push(link);
        self.links.len() - 1
    }

    /// The robot's name in the URDF.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The movable joints in the order of every list of joint values: depth first from the root,
    /// and in the file's order among siblings.
    pub fn joints(&self) -> &[Joint] {
        &self.joints
    }

    /// Every link, the root first and each parent before its children.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The index of the link called `name`.
    pub fn link(&self, name: &str) -> Option<usize> {
        self.links.iter().position(|link| link.name == name)
    }

    /// Problems in the URDF that did not prevent reading it. Show these to the user.
    pub fn warnings(&self) -> &[UrdfError] {
        &self.warnings
    }

    /// The pose of `link` in its parent at the joint positions `q`. For the root it is the mounting.
    pub fn parent_from_link(&self, link: usize, q: &[f64]) -> Isometry3<f64> {
        let link = &self.links[link];
        match (link.parent, link.joint) {
            (None, _) => self.world_from_root.into(),
            (_, None) => link.origin,
            (_, Some(joint)) if self.bodies[link.body].is_prismatic => {
                link.origin * Translation3::from(Vector3::from(link.axis * q[joint]))
            }
            (_, Some(joint)) => {
                let (sin, cos) = libm::sincos(0.5 * q[joint]);
                let Vec3 { x, y, z } = link.axis * sin;
                link.origin * UnitQuaternion::new_unchecked([x, y, z, cos].into())
            }
        }
    }

    /// Places the root link in the world. A [`Posture`](crate::Posture) follows at its next update.
    pub fn set_mounting(&mut self, world_from_root: Isometry3<f64>) {
        self.world_from_root = world_from_root.into();
    }

    /// Sets the acceleration of gravity along the world's −z, in m/s². The default is 9.81.
    pub fn set_gravity(&mut self, acceleration: f64) {
        self.gravity = acceleration;
    }

    /// Attaches `payload` to `link`, and removes the previous payload from whichever link had it.
    pub fn set_payload(&mut self, link: usize, payload: &Payload) {
        if let Some((body, inertia)) = self.unloaded {
            self.bodies[body].inertia = inertia;
        }
        let link = &self.links[link];
        let inertia = &mut self.bodies[link.body].inertia;
        self.unloaded = Some((link.body, *inertia));
        *inertia += Inertia::at_centre_of_mass(payload.mass, &payload.inertia)
            .shifted(payload.center.into())
            .transformed(&link.body_from_link);
    }
}
