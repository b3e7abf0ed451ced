//! The placement report: a side view of each target's slice, and a top view of the base position.

use nalgebra::{Isometry3, Point3, Vector3};
use twinstep_mobile::{
    Agriq, BasePose, Cuboid, Infeasible, Joints, Method, Placement, Region, Request, Scene, Slice,
};
use twinstep_report::{HeatMap, Plot, Series, Sheet, Stroke};

type Point = [f64; 2];

/// Breaks a polyline.
const GAP: Point = [f64::NAN; 2];
/// Margin of the top view around the base position and the targets, in m.
const TOP_VIEW_MARGIN: f64 = 2.5;
/// Margin around the map, the arm and the target within which a slice shows the base, in m.
const SLICE_MARGIN: f64 = 0.1;

/// A closed outline, and then a gap.
fn closed(corners: &[Point]) -> Vec<Point> {
    [corners, &corners[..1], &[GAP]].concat()
}

/// The cell edges that separate cells above `threshold` from the others.
fn contour(map: &HeatMap, threshold: f64) -> Vec<Point> {
    let inside = |row: usize, column: usize| {
        let value = map.rows.get(row).and_then(|values| values.get(column));
        value.is_some_and(|&value| value > threshold)
    };
    let corner = |row: usize, column: usize| {
        [0, 1].map(|axis| map.origin[axis] + ([column, row][axis] as f64 - 0.5) * map.cell[axis])
    };
    let mut points = Vec::new();
    for row in 0..=map.rows.len() {
        for column in 0..=map.rows[0].len() {
            if inside(row, column) != inside(row.wrapping_sub(1), column) {
                points.extend([corner(row, column), corner(row, column + 1), GAP]);
            }
            if inside(row, column) != inside(row, column.wrapping_sub(1)) {
                points.extend([corner(row, column), corner(row + 1, column), GAP]);
            }
        }
    }
    points
}

/// Clips a segment to a window, given as its minimum and maximum corners (Liang-Barsky).
fn clipped([from, to]: [Point; 2], [min, max]: [Point; 2]) -> Option<[Point; 3]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for axis in 0..2 {
        let [a, b] = [min, max].map(|side| (side[axis] - from[axis]) / (to[axis] - from[axis]));
        (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
    }
    let at = |fraction: f64| [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis]));
    (enter < leave).then(|| [at(enter), at(leave), GAP])
}

/// The parts of a polygon's edges that lie in a window.
fn outline(corners: &[Point], window: [Point; 2]) -> Vec<Point> {
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    edges
        .filter_map(|(&from, &to)| clipped([from, to], window))
        .flatten()
        .collect()
}

/// The bounding box of `points`, enlarged by `margin`. Gaps are ignored.
fn bounding_box(points: &[Point], margin: f64) -> [Point; 2] {
    let corner = |pick: fn(f64, f64) -> f64, margin: f64| {
        [0, 1].map(|axis| points.iter().map(|point| point[axis]).fold(f64::NAN, pick) + margin)
    };
    [corner(f64::min, -margin), corner(f64::max, margin)]
}

/// The map without its blank borders, unless it is all blank.
fn cropped(map: HeatMap) -> Option<HeatMap> {
    let span = |count: usize, is_used: &dyn Fn(usize) -> bool| {
        Some((0..count).find(|&at| is_used(at))?..=(0..count).rfind(|&at| is_used(at))?)
    };
    let rows = span(map.rows.len(), &|at| {
        map.rows[at].iter().any(|value| value.is_finite())
    })?;
    let columns = span(map.rows[0].len(), &|at| {
        map.rows.iter().any(|row| row[at].is_finite())
    })?;
    let first = [*columns.start(), *rows.start()];
    Some(HeatMap {
        origin: [0, 1].map(|axis| map.origin[axis] + first[axis] as f64 * map.cell[axis]),
        rows: map.rows[rows]
            .iter()
            .map(|row| row[columns.clone()].to_vec())
            .collect(),
        ..map
    })
}

/// A to-scale plot of the non-empty series.
fn drawing(title: &str, labels: [&str; 2], mut series: Vec<Series>) -> Plot {
    series.retain(|series| !series.points.is_empty());
    Plot {
        to_scale: true,
        ..Plot::new(title, labels[0], labels[1], series)
    }
}

struct Views<'a> {
    robot: &'a Agriq,
    scene: &'a Scene,
    request: &'a Request,
}

impl Views<'_> {
    /// The arm's skeleton from its base to its tool, in the world frame.
    fn arm(&self, base: &BasePose, q: &Joints) -> impl Iterator<Item = Vector3<f64>> + use<> {
        let world_from_arm = self.robot.world_from_arm(base);
        let points = [Vector3::zeros()]
            .into_iter()
            .chain(self.robot.arm.skeleton(q));
        points.map(move |point| (world_from_arm * Point3::from(point)).coords)
    }

    fn slice(
        &self,
        title: &str,
        base: &BasePose,
        target: &Isometry3<f64>,
        q: Option<&Joints>,
    ) -> Plot {
        let robot = self.robot;
        let slice = Slice::new(robot, base, target, self.request.form);
        let project = |point: Vector3<f64>| [slice.along.dot(&point), point.z];
        let blank =
            |row: &Vec<Option<f64>>| row.iter().map(|cell| cell.unwrap_or(f64::NAN)).collect();
        let map = HeatMap {
            name: "c_mod".into(),
            origin: project(slice.origin),
            cell: [Slice::CELL; 2],
            rows: slice.rows.iter().map(blank).collect(),
        };
        let reachable = contour(&map, -1.0);
        let arm: Vec<_> = q
            .into_iter()
            .flat_map(|q| self.arm(base, q))
            .map(project)
            .collect();
        let target = [project(target.translation.vector)];
        // The whole base would dwarf the map.
        let window = (!reachable.is_empty()).then(|| {
            bounding_box(
                &[&reachable[..], &arm[..], &target[..]].concat(),
                SLICE_MARGIN,
            )
        });
        let bodies = [
            (robot.base.front.shape, base.world_from_front()),
            (robot.base.back.shape, robot.world_from_back(base)),
            (robot.panel.body.shape, robot.world_from_panel(base)),
        ];
        let bodies = bodies.into_iter().flat_map(|(Cuboid { min, max }, pose)| {
            let corners = [(min, min), (max, min), (max, max), (min, max)];
            let corners =
                corners.map(|(x, z)| project((pose * Point3::new(x[0], 0.0, z[2])).coords));
            window.map_or_else(|| closed(&corners), |window| outline(&corners, window))
        });
        let best = format!("best region, over {:.2}", slice.threshold());
        let series = vec![
            Series::new("reachable", Stroke::Line, reachable),
            Series::new(&best, Stroke::Line, contour(&map, slice.threshold())),
            Series::new("its centre", Stroke::Marks, slice.centre().map(project)),
            Series::new("target", Stroke::Marks, target),
            Series::new("base", Stroke::Dashed, bodies),
            Series::new("arm", Stroke::Line, arm),
        ];
        Plot {
            heat: cropped(map),
            ..drawing(title, ["along the robot (m)", "z (m)"], series)
        }
    }

    fn top_view(&self, base: &BasePose, postures: &[Joints]) -> Plot {
        let project = |point: Vector3<f64>| [point.x, point.y];
        let targets: Vec<Point> = self
            .request
            .targets
            .iter()
            .map(|pose| project(pose.translation.vector))
            .collect();
        let arm_base = project(self.robot.world_from_arm(base).translation.vector);
        let window = bounding_box(&[&targets[..], &[arm_base]].concat(), TOP_VIEW_MARGIN);
        let regions = |list: &[Region]| -> Vec<Point> {
            list.iter()
                .flat_map(|region| outline(&region.corners, window))
                .collect()
        };
        let arms = postures
            .iter()
            .flat_map(|q| self.arm(base, q).map(project).chain([GAP]));
        let footprint = self.robot.footprint(base);
        let series = vec![
            Series::new(
                "base",
                Stroke::Line,
                footprint.iter().flat_map(|corners| closed(corners)),
            ),
            Series::new("arm", Stroke::Line, arms),
            Series::new("targets", Stroke::Marks, targets.iter().copied()),
            Series::new(
                "rows",
                Stroke::Line,
                self.scene
                    .rows
                    .iter()
                    .flat_map(|row| outline(&row.corners(), window)),
            ),
            Series::new("keep in", Stroke::Dashed, regions(&self.scene.keep_in)),
            Series::new("keep out", Stroke::Dashed, regions(&self.scene.keep_out)),
        ];
        drawing("Top view", ["x (m)", "y (m)"], series)
    }

    /// The start pose, moved along its aisle until the arm's base is beside `target`.
    fn beside(&self, target: &Isometry3<f64>) -> BasePose {
        let from = BasePose {
            articulation: 0.0,
            ..self.request.from
        };
        let along = from.world_from_front() * Vector3::x();
        let arm_base = self.robot.world_from_arm(&from).translation.vector;
        let travel = along * along.dot(&(target.translation.vector - arm_base));
        BasePose {
            x: from.x + travel.x,
            y: from.y + travel.y,
            ..from
        }
    }
}

/// The HTML report for a validated request and its outcome.
pub fn page(
    robot: &Agriq,
    scene: &Scene,
    request: &Request,
    outcome: &Result<Placement, Infeasible>,
) -> String {
    let (views, targets) = (
        Views {
            robot,
            scene,
            request,
        },
        &request.targets,
    );
    let (mut sheet, mut plots) = (Sheet::new("Base placement"), Vec::new());
    if request.method == Method::Paper {
        plots.push(views.slice(
            "Target 1, before the move",
            &request.from,
            &targets[0],
            None,
        ));
    }
    match outcome {
        Ok(Placement {
            travel,
            base,
            reaches,
        }) => {
            sheet.text(&format!(
                "Travel {travel:.3} m and pitch to {:.3} rad.",
                base.pitch
            ));
            let header = ["Target", "c_mod", "Clearance (m)", "Tip-over margin (rad)"];
            let mut rows = vec![header.map(String::from).to_vec()];
            for (number, (reach, target)) in (1..).zip(reaches.iter().zip(targets)) {
                let figures = [reach.manipulability, reach.clearance, reach.tip_over_margin];
                let figures = figures.map(|figure| format!("{figure:.3}"));
                rows.push([number.to_string()].into_iter().chain(figures).collect());
                plots.push(views.slice(
                    &format!("Target {number}, at the base position"),
                    base,
                    target,
                    Some(&reach.q),
                ));
            }
            sheet.table(&rows);
            plots.push(views.top_view(
                base,
                &reaches.iter().map(|reach| reach.q).collect::<Vec<_>>(),
            ));
        }
        Err(error) => {
            let (number, target) = (error.target + 1, &targets[error.target]);
            let base = match request.method {
                Method::Stay => request.from,
                _ => views.beside(target),
            };
            sheet.text(&format!("There is no placement: {error}."));
            let slice = views.slice(&format!("Target {number}, infeasible"), &base, target, None);
            if slice.heat.is_none() {
                sheet.text(
                    "Its map is blank, because no point of its slice is reachable in that orientation. \
                     The arm reaches furthest to the side with the tool pointing outwards.",
                );
            }
            plots.push(slice);
            plots.push(views.top_view(&base, &[]));
        }
    }
    sheet.text(
        "A slice is the vertical plane through a target, along the robot. Each cell shows the best \
         manipulability (c_mod) with the tool there, in the target's orientation. Joint limits are \
         included, but obstacles are not.",
    );
    sheet.plots(&plots).html()
}
