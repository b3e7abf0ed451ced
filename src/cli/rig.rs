//! `rig`.

use clap::ValueEnum;
use serde_json::{Value, json};
use twinstep::{Error, ScrewRig, test_gear, test_insertion};
use twinstep_drives::{Bending, GearModel};

use super::Response;
use super::arguments::{Destination, write_file};
use super::console::table;

/// Measure one component on a simulated test bench
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep rig gear")]
pub struct Args {
    #[command(subcommand)]
    rig: Rig,
}

#[derive(clap::Subcommand)]
enum Rig {
    /// Measure and plot a gear's stiffness, hysteresis, transmission error and efficiency
    #[command(
        after_help = "Examples:\n  twinstep rig gear --gear hfus14 --out wrist\n  \
                            twinstep rig gear --model teeth"
    )]
    Gear {
        /// A built-in gear or a gear file
        #[arg(long, default_value = "hfus25")]
        gear: String,
        /// How the gear is modelled [default: as its file says, or else lumped]
        #[arg(long)]
        model: Option<Model>,
        #[command(flatten)]
        destination: Destination,
    },
    /// Push a flexspline onto its wave generator, and plot the ring and its forces
    #[command(
        after_help = "Example:\n  twinstep rig insertion --bending thesis --deflection 0.00035"
    )]
    Insertion {
        /// A built-in gear or a gear file
        #[arg(long, default_value = "hfus25")]
        gear: String,
        /// The bending model of the rim
        #[arg(long, default_value = "curvature")]
        bending: BendingLaw,
        /// The rim's radial deflection by the wave generator, in m [default: the gear's own]
        #[arg(long, value_name = "M", allow_hyphen_values = true)]
        deflection: Option<f64>,
        #[command(flatten)]
        destination: Destination,
    },
    /// Run a ball screw at a speed and a load, and measure its spectrum, efficiency and stiffness
    #[command(
        after_help = "Examples:\n  twinstep rig screw --rpm 1496 --load 1000\n  \
                            twinstep rig screw --fault screw_spalling=0.001\n  \
                            twinstep rig screw --set screw.preload=400"
    )]
    Screw {
        /// The screw's speed; a negative speed retracts the nut
        #[arg(
            long,
            value_name = "N",
            default_value_t = 1070.0,
            allow_hyphen_values = true
        )]
        rpm: f64,
        /// The force against the nut's travel, in N; a negative force back-drives the screw
        #[arg(
            long,
            value_name = "N",
            default_value_t = 2000.0,
            allow_hyphen_values = true
        )]
        load: f64,
        /// A built-in machine or a machine file
        #[arg(long, default_value = "ball_screw")]
        machine: String,
        /// Override one key of the machine, such as screw.lead=0.01; may be repeated
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
        /// Inject a fault that `twinstep faults screw_jam` lists for `actuator`; may be repeated
        #[arg(long, value_name = "KIND=SEVERITY", value_parser = kind_and_severity)]
        fault: Vec<(String, f64)>,
        #[command(flatten)]
        destination: Destination,
    },
    Gait(super::gait::Args),
}

fn kind_and_severity(text: &str) -> Result<(String, f64), &'static str> {
    let parts = text
        .split_once('=')
        .and_then(|(kind, severity)| Some((kind.trim().to_owned(), severity.trim().parse().ok()?)));
    parts.ok_or("write a kind and a number, such as nut_spalling=0.001")
}

#[derive(Clone, Copy, ValueEnum)]
enum Model {
    /// One spring, from the catalogue's figures
    Lumped,
    /// The contact of every tooth
    Teeth,
}

#[derive(Clone, Copy, ValueEnum)]
enum BendingLaw {
    /// The rotation of each link, to reproduce Costantino (2021)
    Thesis,
    /// A change of curvature, as in the running gear
    Curvature,
}

/// Writes `page` as `NAME.html`, and returns the measurements.
fn report(
    name: &str,
    destination: &Destination,
    mut json: Value,
    rows: &[Vec<String>],
    page: &str,
) -> Result<Response, Error> {
    let path = destination.folder(name)?.join(format!("{name}.html"));
    write_file(&path, page.as_bytes(), destination.force)?;
    json["report"] = path.to_string_lossy().into();
    let text = format!("{}plots in {}\n", table(rows), path.display());
    Ok(Response::done(json, text))
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        match self.rig {
            Rig::Gait(args) => args.execute(),
            Rig::Gear {
                gear,
                model,
                destination,
            } => {
                let model = model.map(|model| match model {
                    Model::Lumped => GearModel::Lumped,
                    Model::Teeth => GearModel::Teeth,
                });
                destination.check_writable(&["gear.html"])?;
                let test = test_gear(&gear, model)?;
                report("gear", &destination, json!(test), &test.table, &test.page)
            }
            Rig::Insertion {
                gear,
                bending,
                deflection,
                destination,
            } => {
                let bending = match bending {
                    BendingLaw::Thesis => Bending::Thesis,
                    BendingLaw::Curvature => Bending::Curvature,
                };
                destination.check_writable(&["insertion.html"])?;
                let test = test_insertion(&gear, bending, deflection)?;
                report(
                    "insertion",
                    &destination,
                    json!(test),
                    &test.table,
                    &test.page,
                )
            }
            Rig::Screw {
                rpm,
                load,
                machine,
                set,
                fault,
                destination,
            } => {
                destination.check_writable(&["screw.html"])?;
                let test = ScrewRig::new(&machine, &set, &fault)?.test(rpm, load)?;
                Ok(Response {
                    code: test.run.stalled.is_some().into(),
                    ..report("screw", &destination, json!(test), &test.table, &test.page)?
                })
            }
        }
    }
}
