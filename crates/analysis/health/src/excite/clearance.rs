//! Floor and self-collision checks, with a bounding capsule around each shape.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use nalgebra::{Isometry3, Point3, Vector3};
use twinstep_mechanics::{Geometry, Posture, Tree, segment_distance};
use twinstep_sim::Noise;

use super::ExcitationSpec;
use crate::fit::moving_joint;

/// A link with no primitive shape is assumed to have this radius, as a fraction of the arm's
/// length.
const ASSUMED_RADIUS: f64 = 0.05;
/// Shapes that touch in each of this many random poses do so by design.
const SAMPLED_POSES: usize = 32;

type LineSegment = [Point3<f64>; 2];

struct Capsule {
    link: usize,
    ends: LineSegment,
    radius: f64,
}

pub(super) struct Clearance {
    capsules: Vec<Capsule>,
    /// The minimum gap for each capsule to the floor, and for each pair that could meet.
    gaps: Vec<(usize, Option<usize>, f64)>,
    /// In the root's frame, at the last pose tried.
    placed: Vec<LineSegment>,
    posture: Posture,
    /// What could not be checked, in sentences.
    pub notes: Vec<String>,
}

fn bounding_capsule(geometry: Geometry) -> (Vector3<f64>, f64) {
    match geometry {
        Geometry::Sphere { radius } => (Vector3::zeros(), radius),
        Geometry::Cylinder { radius, length } => (Vector3::z() * (0.5 * length), radius),
        Geometry::Box { size } => {
            let half = Vector3::from(size) * 0.5;
            let mut along = Vector3::zeros();
            along[half.imax()] = half.max();
            (along, (half - along).norm())
        }
    }
}

fn distance(a: &LineSegment, b: &LineSegment) -> f64 {
    segment_distance(a.map(|end| end.coords), b.map(|end| end.coords))
}

fn capsules(tree: &Tree, start: &[f64], notes: &mut Vec<String>) -> Vec<Capsule> {
    let links = tree.links();
    let offset = |link: usize| Point3::from(tree.parent_from_link(link, start).translation.vector);
    let length: f64 = (1..links.len())
        .map(|link| offset(link).coords.norm())
        .sum();
    let (mut capsules, mut bare) = (Vec::new(), Vec::new());
    for (index, link) in links.iter().enumerate() {
        capsules.extend(link.shapes.iter().map(|shape| {
            let (half, radius) = bounding_capsule(shape.geometry);
            Capsule {
                link: index,
                ends: [-half, half].map(|end| shape.pose * Point3::from(end)),
                radius,
            }
        }));
        let mut siblings =
            (0..links.len()).filter(|&it| moving_joint(tree, it) == moving_joint(tree, index));
        if siblings.all(|it| links[it].shapes.is_empty()) {
            let children = (0..links.len()).filter(|&it| links[it].parent == Some(index));
            let tips = children.map(offset).chain([Point3::origin()]);
            capsules.extend(tips.map(|tip| Capsule {
                link: index,
                ends: [Point3::origin(), tip],
                radius: ASSUMED_RADIUS * length,
            }));
            bare.extend(link.joint.map(|_| format!("`{}`", link.name)));
        }
    }
    if !bare.is_empty() {
        let (bare, radius) = (bare.join(", "), ASSUMED_RADIUS * length);
        notes.push(format!(
            "with no primitive shapes, these links are modelled as capsules of radius {radius:.2} \
             m: {bare}"
        ));
    }
    capsules
}

/// The minimum gap for parts that are `gap` apart at the start. Parts that start closer than
/// `clearance` may halve their gap, and parts that overlap may not penetrate further.
fn min_gap(gap: f64, clearance: f64) -> f64 {
    let min = if gap > clearance {
        clearance
    } else {
        0.5 * gap
    };
    min.min(gap - 1e-9)
}

impl Clearance {
    pub fn new(tree: &Tree, tool: usize, start: &[f64], spec: &ExcitationSpec) -> Self {
        let mut notes = Vec::new();
        let mut capsules = capsules(tree, start, &mut notes);
        capsules.push(Capsule {
            link: tool,
            ends: [spec.tool_radius.min(spec.tool_length), spec.tool_length]
                .map(|along| Point3::new(0.0, 0.0, along)),
            radius: spec.tool_radius,
        });
        let mut this = Self {
            placed: capsules.iter().map(|capsule| capsule.ends).collect(),
            capsules,
            gaps: Vec::new(),
            posture: Posture::new(tree),
            notes,
        };
        this.place(tree, start);
        let body = |capsule: usize| moving_joint(tree, this.capsules[capsule].link);
        let parent = |joint: usize| {
            let link = tree.links().iter().find(|link| link.joint == Some(joint))?;
            moving_joint(tree, link.parent?)
        };
        let is_child_of =
            |a: usize, b: usize| body(a).is_some_and(|joint| parent(joint) == body(b));
        let (mut gaps, mut is_grounded) = (Vec::new(), false);
        for a in 0..this.capsules.len() {
            if let Some(joint) = body(a) {
                let gap = this.gap(a, None);
                is_grounded |= gap < 0.0 && parent(joint).is_some();
                gaps.push((a, None, min_gap(gap, spec.clearance)));
            }
            let apart = |&b: &usize| body(a) != body(b) && !is_child_of(a, b) && !is_child_of(b, a);
            let pairs = (0..a).filter(apart).map(Some);
            gaps.extend(pairs.map(|b| (a, b, min_gap(this.gap(a, b), spec.clearance))));
        }
        if is_grounded {
            let note = "the arm starts partly below the plane of its base, and may go as low again";
            this.notes.push(note.into());
        }
        this.select_pairs(tree, gaps);
        this
    }

    /// Keeps the `gaps` that matter, and notes the links among them that touch at the start.
    fn select_pairs(&mut self, tree: &Tree, mut gaps: Vec<(usize, Option<usize>, f64)>) {
        let mut random = Noise::new(0, "poses");
        for _ in 0..SAMPLED_POSES {
            let pose = tree.joints().iter().map(|_| TAU * random.uniform());
            self.place(tree, &pose.collect::<Vec<_>>());
            let (watched, touching): (Vec<_>, _) = (gaps.into_iter())
                .partition(|&(a, b, min)| b.is_none() || min >= 0.0 || self.gap(a, b) > 0.0);
            self.gaps.extend(watched);
            gaps = touching;
        }
        let name = |capsule: usize| &tree.links()[self.capsules[capsule].link].name;
        let touching = self.gaps.iter().filter(|gap| gap.2 < 0.0);
        let touching: BTreeSet<String> = touching
            .filter_map(|&(a, b, _)| Some(format!("`{}` and `{}`", name(b?), name(a))))
            .collect();
        if !touching.is_empty() {
            let pairs = Vec::from_iter(touching).join(", ");
            let note =
                format!("these links seem to touch at the start, and may do so again: {pairs}");
            self.notes.push(note);
        }
    }

    /// Where the tool ends, at the last pose tried.
    pub fn tip(&self) -> Point3<f64> {
        self.placed[self.placed.len() - 1][1]
    }

    /// How far the arm is from the root's z axis and along it, at the last pose tried.
    pub fn extent(&self) -> [f64; 2] {
        let mut max = [0.0_f64; 2];
        for (ends, Capsule { radius, .. }) in self.placed.iter().zip(&self.capsules) {
            for end in ends {
                let out = end.coords.xy().norm();
                max = [max[0].max(out + radius), max[1].max(end.z + radius)];
            }
        }
        max
    }

    pub fn place(&mut self, tree: &Tree, position: &[f64]) {
        self.posture.update(tree, position);
        let root_from_world = self.posture.world_from_link(tree, 0).inverse();
        let mut frame = (usize::MAX, Isometry3::identity());
        for (placed, Capsule { link, ends, .. }) in self.placed.iter_mut().zip(&self.capsules) {
            if frame.0 != *link {
                frame = (
                    *link,
                    root_from_world * self.posture.world_from_link(tree, *link),
                );
            }
            *placed = ends.map(|end| frame.1 * end);
        }
    }

    /// The distance from capsule `a` to capsule `b`, or to the base plane if `b` is `None`.
    fn gap(&self, a: usize, b: Option<usize>) -> f64 {
        let (own, radius) = (&self.placed[a], self.capsules[a].radius);
        match b {
            Some(b) => distance(own, &self.placed[b]) - radius - self.capsules[b].radius,
            None => own[0].z.min(own[1].z) - radius,
        }
    }

    pub fn allows(&mut self, tree: &Tree, position: &[f64]) -> bool {
        self.place(tree, position);
        (self.gaps.iter()).all(|&(a, b, min)| self.gap(a, b) >= min)
    }
}

#[cfg(test)]
mod tests {
    use twinstep_sim::Noise;

    use super::*;

    #[test]
    fn the_distance_between_segments_is_the_minimum_over_their_points() {
        let mut noise = Noise::new(1, "segments");
        for case in 0..60 {
            let mut point = || Point3::new(noise.normal(), noise.normal(), noise.normal());
            let (a, mut b) = ([point(), point()], [point(), point()]);
            match case % 3 {
                0 => b[1] = b[0],
                1 => b[1] = b[0] + (a[1] - a[0]),
                _ => {}
            }
            let along = |[from, to]: LineSegment| {
                (0..=200).map(move |i| from + (to - from) * (f64::from(i) / 200.0))
            };
            let gaps = along(a).flat_map(|p| along(b).map(move |q| (p - q).norm()));
            let min = gaps.fold(f64::INFINITY, f64::min);
            for found in [distance(&a, &b), distance(&b, &a)] {
                assert!(found <= min + 1e-9 && found > min - 0.02, "{case}");
            }
        }
    }
}
