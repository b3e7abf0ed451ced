//! Static forces in a flexspline mounted on its wave generator.

use std::f64::consts::TAU;
use std::time::Instant;

use serde::Serialize;
use twinstep_drives::{Bending, Insertion};
use twinstep_report::{Plot, Series, Sheet};
use twinstep_runtime::{Error, drive_for_gear};

use super::{in_gear_file, series};

/// Scale of the drawing: the largest displacement is at least this fraction of the radius, and the
/// longest force line is twice this fraction.
const DRAWING_SCALE: f64 = 0.1;
/// Minimum contact force, in N. Smaller values are rounding error.
const MIN_FORCE: f64 = 1e-6;

/// The forces in a flexspline at rest on its wave generator, with no circular spline.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InsertionTest {
    /// How far the wave generator's major semi-axis exceeds the round ring's radius, in m.
    pub deflection: f64,
    /// Maximum contact force of the wave generator on one tooth, in N.
    pub peak_contact_force: f64,
    /// Sum of the contact forces on all teeth, in N.
    pub total_contact_force: f64,
    /// Minimum tension between adjacent teeth, in N.
    pub min_link_force: f64,
    /// Maximum tension between adjacent teeth, in N.
    pub max_link_force: f64,
    /// How many teeth touch the wave generator.
    pub teeth_in_contact: usize,
    /// The ring's maximum and minimum radius, in m.
    pub semi_axes: [f64; 2],
    /// Wall-clock solution time.
    pub solve_ms: f64,
    /// The results as text rows, after a header row.
    #[serde(skip)]
    pub table: Vec<Vec<String>>,
    /// A self-contained HTML page with that table, the ring and its forces.
    #[serde(skip)]
    pub page: String,
}

fn min_max(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], value| {
        [min.min(value), max.max(value)]
    })
}

/// Solves the ring of a built-in gear or a gear file. `deflection`, in m, overrides the gear's own.
pub fn test_insertion(
    name_or_path: &str,
    bending: Bending,
    deflection: Option<f64>,
) -> Result<InsertionTest, Error> {
    let gear = drive_for_gear(name_or_path)?.gear;
    let (radius, nominal) =
        (gear.teeth.as_ref()).map_or((0.0, 0.0), |t| (t.inner_radius, t.deflection));
    let (deflection, start) = (deflection.unwrap_or(nominal), Instant::now());
    let ring = Insertion::solve(&gear, bending, deflection);
    let solve_ms = 1e3 * start.elapsed().as_secs_f64();
    let ring = ring.map_err(|error| in_gear_file(name_or_path, error))?;

    let contacts = || ring.contact_forces.iter().copied();
    let [min_link_force, max_link_force] = min_max(ring.link_forces.iter().copied());
    let [minor, major] = min_max(ring.points.iter().map(|&[x, y]| libm::hypot(x, y)));
    let mut test = InsertionTest {
        deflection,
        peak_contact_force: min_max(contacts())[1],
        total_contact_force: contacts().sum(),
        min_link_force,
        max_link_force,
        teeth_in_contact: contacts().filter(|&force| force > MIN_FORCE).count(),
        semi_axes: [major, minor],
        solve_ms,
        table: Vec::new(),
        page: String::new(),
    };
    let angular_plot = |title: &str, name: &str, forces: &[f64], offset: f64| {
        let angle = |tooth: usize| 360.0 * (tooth as f64 + offset) / forces.len() as f64;
        let points = forces
            .iter()
            .enumerate()
            .map(|(tooth, &force)| [angle(tooth), force]);
        let x_label = "angle from the major axis (°)";
        Plot::new(title, x_label, "force (N)", vec![series(name, points)])
    };
    let plots = [
        drawing(&ring, radius, &test),
        angular_plot(
            "Contact with the wave generator",
            "force on each tooth",
            &ring.contact_forces,
            0.0,
        ),
        angular_plot("Links", "tension between teeth", &ring.link_forces, 0.5),
    ];
    let law = match bending {
        Bending::Thesis => "the thesis's bending law",
        Bending::Curvature => "bending by curvature",
    };
    test.table = tabulate(&test);
    test.page = Sheet::new(&format!("Insertion: {name_or_path}, {law}"))
        .table(&test.table)
        .plots(&plots)
        .html();
    Ok(test)
}

/// The ring on the wave generator, with a spoke for each contact force.
fn drawing(ring: &Insertion, radius: f64, test: &InsertionTest) -> Plot {
    let magnification = (DRAWING_SCALE * radius / test.deflection)
        .clamp(1.0, 1e4)
        .round();
    let drawn = |[x, y]: [f64; 2], beyond: f64| {
        let distance = libm::hypot(x, y);
        let scale = 1e3 * (radius + magnification * (distance - radius) + beyond) / distance;
        [scale * x, scale * y]
    };
    let ellipse = |name: &str, deflection: f64| {
        let point = |step: u32| {
            let (sin, cos) = libm::sincos(TAU * f64::from(step) / 180.0);
            drawn(
                [(radius + deflection) * cos, (radius - deflection) * sin],
                0.0,
            )
        };
        series(name, (0..181).map(point))
    };
    let closed = ring.points.iter().chain(ring.points.first());
    let per_newton = 2.0 * DRAWING_SCALE * radius / test.peak_contact_force;
    let spokes = (ring.points.iter().zip(&ring.contact_forces))
        .filter(|(_, force)| **force > MIN_FORCE)
        .flat_map(|(&point, force)| {
            [
                drawn(point, 0.0),
                drawn(point, force * per_newton),
                [f64::NAN; 2],
            ]
        });
    let curves = vec![
        Series {
            name: "flexspline".to_owned(),
            points: closed.map(|&point| drawn(point, 0.0)).collect(),
            ..Series::default()
        },
        Series {
            name: format!("contact forces, up to {:.1} N", test.peak_contact_force),
            points: spokes.collect(),
            ..Series::default()
        },
        ellipse("wave generator", test.deflection),
        ellipse("before insertion", 0.0),
    ];
    let title = format!("The ring, with radial displacements magnified {magnification} times");
    Plot {
        to_scale: true,
        ..Plot::new(&title, "x (mm)", "y (mm)", curves)
    }
}

fn tabulate(test: &InsertionTest) -> Vec<Vec<String>> {
    let [major, minor] = test.semi_axes.map(|length| 1e3 * length);
    // Adding zero turns the −0.0 of a force that rounds to nothing into 0.0.
    let newtons = |force: f64| format!("{:.2}", (100.0 * force).round() / 100.0 + 0.0);
    let rows = [
        ("Quantity", "Solved".to_owned()),
        ("Deflection (mm)", format!("{:.3}", 1e3 * test.deflection)),
        ("Peak contact force (N)", newtons(test.peak_contact_force)),
        (
            "Sum of contact forces (N)",
            newtons(test.total_contact_force),
        ),
        ("Minimum link force (N)", newtons(test.min_link_force)),
        ("Maximum link force (N)", newtons(test.max_link_force)),
        ("Teeth in contact", test.teeth_in_contact.to_string()),
        (
            "Semi-axes of the ring (mm)",
            format!("{major:.3}, {minor:.3}"),
        ),
    ];
    rows.map(|(name, value)| vec![name.to_owned(), value])
        .into()
}
