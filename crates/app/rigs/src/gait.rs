//! Drive loads of a gait on the prosthesis bench: summary values, load cycles and an HTML page.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_input::config::Source;
use twinstep_plants::prosthesis::{
    AXES, AxisSpec, BenchSpec, GaitFit, HIP, KNEE, Linkage, Load, LoadCycle, Reference, SLIDE, Walk,
};
use twinstep_report::{Plot, Series, Sheet, Stroke};
use twinstep_runtime::load_machine;

/// The loads on one axis, at the output of its gear. Torques include the rotor's inertial torque.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AxisLoads {
    /// Peak torque, in N·m.
    pub peak_torque: f64,
    /// RMS torque, in N·m.
    pub rms_torque: f64,
    /// Peak speed, in rad/s.
    pub peak_speed: f64,
    /// The peak torque with the arm held level, in N·m.
    pub level_peak_torque: f64,
    /// The rms torque with the arm held level, in N·m.
    pub level_rms_torque: f64,
    /// The gear's peak torque over its rating.
    pub peak_share: f64,
    /// The rms torque over the unit's continuous rating.
    pub rms_share: f64,
    /// The load cycle without the rotor, as a table for `twinstep size`.
    #[serde(skip)]
    pub csv: String,
}

/// The inverse dynamics of a gait on a bench.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GaitTest {
    /// Duration of a gait cycle, in s.
    pub period: f64,
    /// The gait's Fourier series.
    pub fit: GaitFit,
    /// Loads by axis name.
    pub axes: BTreeMap<&'static str, AxisLoads>,
    /// Reasons why the gait is infeasible on this bench.
    pub obstacles: Vec<String>,
    /// The files that were read.
    #[serde(skip)]
    pub inputs: Vec<PathBuf>,
    /// The results as text rows, after a header row.
    #[serde(skip)]
    pub table: Vec<Vec<String>>,
    /// A self-contained HTML page with the table and the plots.
    #[serde(skip)]
    pub page: String,
}

impl AxisLoads {
    fn new(unit: &AxisSpec, walking: &LoadCycle, level: &LoadCycle) -> Self {
        let mut csv = "time,position,velocity,acceleration,torque\n".to_owned();
        for load in &walking.0 {
            let row = [
                load.time,
                load.position,
                load.velocity,
                load.acceleration,
                load.gear_torque,
            ];
            csv += &(row.map(|value| format!("{value:.6}")).join(",") + "\n");
        }
        Self {
            peak_torque: walking.peak(|load| load.torque),
            rms_torque: walking.rms_torque(),
            peak_speed: walking.peak(|load| load.velocity),
            level_peak_torque: level.peak(|load| load.torque),
            level_rms_torque: level.rms_torque(),
            peak_share: walking.peak(|load| load.gear_torque) / unit.peak_torque,
            rms_share: walking.rms_torque() / unit.rated_torque,
            csv,
        }
    }

    fn row(&self, name: &str) -> Vec<String> {
        vec![
            name.to_owned(),
            format!("{:.1} / {:.1}", self.peak_torque, self.rms_torque),
            format!(
                "{:.0}% / {:.0}%",
                100.0 * self.peak_share,
                100.0 * self.rms_share
            ),
            format!(
                "{:.1} / {:.1}",
                self.level_peak_torque, self.level_rms_torque
            ),
            format!("{:.2}", self.peak_speed),
        ]
    }
}

const TIME: &str = "time since heel strike (s)";

fn gait_plots(walk: &Walk, cycle: &LoadCycle) -> [Plot; 4] {
    let curve = |name: &str, of: &dyn Fn(&Reference) -> f64| {
        let point = |load: &Load| [load.time, of(&walk.at(Walk::LEAD_IN + load.time))];
        Series::new(name, Stroke::Line, cycle.0.iter().map(point))
    };
    let angles = vec![
        curve("hip", &|r| r.position[HIP].to_degrees()),
        curve("knee", &|r| r.position[KNEE].to_degrees()),
    ];
    let forces = vec![
        curve("vertical", &|r| r.force[1]),
        curve("horizontal", &|r| r.force[0]),
    ];
    let sole = curve("sole", &|r| {
        1e3 * Linkage::new(walk.spec(), &r.position).foot()[1]
    });
    let slide = curve("slide", &|r| r.position[SLIDE]);
    [
        Plot::new("Angles", TIME, "angle (°)", angles),
        Plot::new("Force on the foot", TIME, "force (N)", forces),
        Plot::new(
            "Height of the unloaded sole",
            TIME,
            "height (mm)",
            vec![sole],
        ),
        Plot::new("Travel of the slide", TIME, "position (m)", vec![slide]),
    ]
}

fn torque_plot(name: &str, walking: &LoadCycle, level: &LoadCycle) -> Plot {
    let curve = |name, stroke, cycle: &LoadCycle| {
        Series::new(
            name,
            stroke,
            cycle.0.iter().map(|load| [load.time, load.torque]),
        )
    };
    let curves = vec![
        curve("walking", Stroke::Line, walking),
        curve("arm level", Stroke::Dashed, level),
    ];
    Plot::new(
        &format!("Torque of the {name}"),
        TIME,
        "torque (N·m)",
        curves,
    )
}

/// Computes the loads on a built-in bench or a machine file, with each `KEY=VALUE` of `overrides`
/// applied.
pub fn test_gait(machine: &str, overrides: &[String]) -> Result<GaitTest, InputError> {
    let (loaded, files) = Source::noting_files(|| load_machine(machine, overrides));
    let (model, settings) = loaded?;
    let Some(spec) = model.get::<BenchSpec>().cloned() else {
        let error = InputError::new(format!("`{machine}` is not a prosthesis bench"));
        return Err(error.help("give a machine file that extends \"prosthesis_bench\""));
    };
    let walk = Walk::new(&spec).map_err(|error| settings.refuse(error))?;
    let (walking, level) = (walk.loads(false), walk.loads(true));
    let header = [
        "axis",
        "peak / rms (N·m)",
        "% of rating",
        "with the arm level",
        "peak speed (rad/s)",
    ];
    let (mut table, mut axes) = (vec![header.map(str::to_owned).to_vec()], BTreeMap::new());
    let mut torques = Vec::new();
    for (axis, (name, unit)) in AXES.into_iter().zip(spec.axes()).enumerate() {
        let loads = AxisLoads::new(unit, &walking[axis], &level[axis]);
        table.push(loads.row(name));
        axes.insert(name, loads);
        torques.push(torque_plot(name, &walking[axis], &level[axis]));
    }
    let obstacles = walk.feasibility_problems().into_iter();
    let obstacles: Vec<_> = obstacles
        .map(|(reason, help)| format!("{reason}: {help}"))
        .collect();

    let (period, fit) = (spec.gait.period(), spec.gait.fit.clone());
    let mut sheet = Sheet::new("Loads of a gait on the prosthesis bench");
    let (source, stance) = (&fit.source, 100.0 * fit.stance);
    sheet.text(&format!(
        "{source}. A cycle takes {period:.3} s, of which {stance:.0}% is stance."
    ));
    for problem in &obstacles {
        sheet.text(&format!("The gait is infeasible on this bench: {problem}."));
    }
    sheet.table(&table).heading("Torques").plots(&torques);
    sheet
        .heading("The gait")
        .plots(&gait_plots(&walk, &walking[HIP]));
    Ok(GaitTest {
        period,
        fit,
        axes,
        obstacles,
        inputs: files.into_iter().collect(),
        table,
        page: sheet.html(),
    })
}
