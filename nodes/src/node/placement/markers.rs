//! RViz markers for the scene, the manipulability map and the chosen base position.

use nalgebra::{Isometry3, Point3, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::std_msgs::msg::ColorRGBA;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{Placement, Request, Row, Slice};

use super::settings::PlanningScene;
use crate::endpoints::header;
use crate::geometry::{to_point, to_pose, to_vector};

/// Red, green, blue and opacity.
type Colour = [f32; 4];

const FOLIAGE: Colour = [0.25, 0.55, 0.25, 0.3];
const GREEN: Colour = [0.1, 0.7, 0.3, 1.0];
const RED: Colour = [0.85, 0.15, 0.15, 1.0];
const ORANGE: Colour = [1.0, 0.55, 0.0, 1.0];
const WHITE: Colour = [1.0; 4];
/// Colours of the map's minimum and maximum manipulability.
const MAP_COLOURS: [Colour; 2] = [[0.15, 0.1, 0.5, 0.8], [1.0, 0.9, 0.1, 0.8]];
/// In m.
const LINE_WIDTH: f64 = 0.02;
/// Length of the arrow along a target's approach axis, in m.
const ARROW_LENGTH: f64 = 0.2;

fn to_colour([r, g, b, a]: Colour) -> ColorRGBA {
    ColorRGBA { r, g, b, a }
}

/// Builds a marker array that replaces all earlier markers.
pub struct MarkerBuilder<'a> {
    frame: String,
    planning: &'a PlanningScene,
    markers: Vec<Marker>,
}

impl<'a> MarkerBuilder<'a> {
    /// The scene alone, in the `map` frame.
    pub fn new(frame: String, planning: &'a PlanningScene) -> Self {
        let mut this = Self {
            markers: vec![Marker {
                header: header(&Time::default(), &frame),
                action: Marker::DELETEALL as i32,
                ..Marker::default()
            }],
            frame,
            planning,
        };
        planning.scene.rows.iter().for_each(|row| this.row(row));
        for region in &planning.scene.keep_in {
            this.outline("keep_in", &region.corners, GREEN);
        }
        for region in &planning.scene.keep_out {
            this.outline("keep_out", &region.corners, RED);
        }
        this
    }

    /// Adds a marker. Its stamp is zero, which makes RViz use the latest transforms.
    fn add(&mut self, name: &str, shape: i32, size: [f64; 3], colour: Colour) -> &mut Marker {
        let index = self.markers.len();
        self.markers.push(Marker {
            header: header(&Time::default(), &self.frame),
            ns: name.to_owned(),
            id: index as i32,
            type_: shape,
            pose: to_pose(&Isometry3::identity()),
            scale: to_vector(size),
            color: to_colour(colour),
            ..Marker::default()
        });
        &mut self.markers[index]
    }

    fn line(&mut self, name: &str, points: impl Iterator<Item = [f64; 3]>, colour: Colour) {
        let line = self.add(
            name,
            Marker::LINE_STRIP as i32,
            [LINE_WIDTH, 0.0, 0.0],
            colour,
        );
        line.points = points.map(to_point).collect();
    }

    fn outline(&mut self, name: &str, corners: &[[f64; 2]], colour: Colour) {
        let closed = corners.iter().chain(corners.first());
        self.line(name, closed.map(|&[x, y]| [x, y, 0.0]), colour);
    }

    fn row(&mut self, row: &Row) {
        let (x, y) = (row.to[0] - row.from[0], row.to[1] - row.from[1]);
        let size = [x.hypot(y), row.width.max(1e-3), row.height.max(1e-3)];
        let [middle_x, middle_y] = [row.from[0] + 0.5 * x, row.from[1] + 0.5 * y];
        let pose = [middle_x, middle_y, 0.5 * row.height, 0.0, 0.0, y.atan2(x)];
        self.add("rows", Marker::CUBE as i32, size, FOLIAGE).pose =
            to_pose(&pose_from_xyz_rpy(pose));
    }

    fn map(&mut self, slice: &Slice) {
        let Some(centre) = slice.centre() else {
            return;
        };
        let peak = slice.cells().map(|cell| cell.1).fold(0.0, f64::max);
        let minimum = slice.cells().map(|cell| cell.1).fold(peak, f64::min);
        let span = (peak - minimum).max(f64::MIN_POSITIVE);
        let shade = |value: f64| {
            let ([low, high], fraction) = (MAP_COLOURS, ((value - minimum) / span) as f32);
            to_colour(std::array::from_fn(|part| {
                low[part] + fraction * (high[part] - low[part])
            }))
        };
        let cells = self.add("map", Marker::CUBE_LIST as i32, [Slice::CELL; 3], WHITE);
        (cells.points, cells.colors) = (slice.cells())
            .map(|(point, value)| (to_point(point), shade(value)))
            .unzip();
        let ball = self.add(
            "centre",
            Marker::SPHERE as i32,
            [3.0 * LINE_WIDTH; 3],
            WHITE,
        );
        ball.pose.position = to_point(centre);
    }

    /// Adds the targets, and the base position with its postures if one was found. The map is the
    /// slice through the first target, from that position or else from the current one.
    pub fn with_request(mut self, request: &Request, found: Option<&Placement>) -> MarkerArray {
        let robot = &self.planning.robot;
        let base = found.map_or(&request.from, |found| &found.base);
        if let Some(first) = request.targets.first() {
            self.map(&Slice::new(robot, base, first, request.form));
        }
        for target in &request.targets {
            let ends =
                [-ARROW_LENGTH, 0.0].map(|along| target * Point3::from(Vector3::z() * along));
            let (size, colour) = (
                [LINE_WIDTH, 2.0 * LINE_WIDTH, 0.0],
                found.map_or(RED, |_| GREEN),
            );
            self.add("targets", Marker::ARROW as i32, size, colour)
                .points = ends.map(to_point).into();
        }
        if let Some(found) = found {
            for corners in robot.footprint(base) {
                self.outline("base", &corners, ORANGE);
            }
            let world_from_arm = robot.world_from_arm(base);
            for reach in &found.reaches {
                let joints = [Vector3::zeros()]
                    .into_iter()
                    .chain(robot.arm.skeleton(&reach.q));
                let joints = joints.map(|point| (world_from_arm * Point3::from(point)).into());
                self.line("arm", joints, ORANGE);
            }
        }
        self.finish()
    }

    pub fn finish(self) -> MarkerArray {
        MarkerArray {
            markers: self.markers,
        }
    }
}
