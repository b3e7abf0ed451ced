//! Adds a plant and a controller to twinstep through its public API, and steps a scenario of them.
//!
//! `cargo run --release --example pendulum -- examples/pendulum.toml`

use serde::{Deserialize, Serialize};
use twinstep::{
    ControllerConfig, ControllerEntry, ControllerKind, InputError, PlantModel, Scenario, Twin,
    joined_settings, register_controller, register_plant,
};
use twinstep_bridge::{BridgeError, Controller, Setup, Tick};
use twinstep_sim::{Chart, FaultSite, Interface, Nanos, OutOfRange, Plant, Signal};

/// In m/s².
const GRAVITY: f64 = 9.81;

/// A point mass on a massless rod. These are the keys of its `[plant.NAME]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PendulumModel {
    /// In kg.
    mass: f64,
    /// In m.
    length: f64,
    /// The initial angle from the downward vertical, in rad.
    #[serde(default)]
    start: f64,
}

impl PlantModel for PendulumModel {
    const KIND: &'static str = "pendulum";

    fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        OutOfRange::check([
            ("mass", self.mass, 1e-3, 1e3, "kg"),
            ("length", self.length, 0.01, 100.0, "m"),
            ("step", step.seconds(), 0.0, 0.01, "s"),
        ])?;
        let mut pendulum = Pendulum {
            name: name.to_owned(),
            model: self.clone(),
            step: step.seconds(),
            state: State::default(),
        };
        pendulum.reset(0);
        Ok(Box::new(pendulum))
    }
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    angle: f64,
    velocity: f64,
    torque: f64,
    damping: f64,
    is_braked: bool,
}

struct Pendulum {
    name: String,
    model: PendulumModel,
    step: f64,
    state: State,
}

impl Plant for Pendulum {
    fn interface(&self) -> Interface {
        let signal = |quantity: &str, unit: &str, description: &str| Signal {
            name: format!("{}.{quantity}", self.name),
            unit: unit.to_owned(),
            description: description.to_owned(),
        };
        Interface {
            inputs: vec![signal("torque", "N·m", "torque at the pivot")],
            outputs: vec![
                signal("angle", "rad", "angle from the downward vertical"),
                signal("velocity", "rad/s", "angular velocity"),
            ],
            faults: vec![FaultSite {
                kind: "viscous_drag".to_owned(),
                target: self.name.clone(),
                unit: "N·m·s/rad".to_owned(),
                min_severity: 0.0,
                max_severity: 10.0,
                description: "viscous friction at the pivot".to_owned(),
                symptom: "the swing decays".to_owned(),
            }],
            charts: vec![Chart {
                title: "Angle".to_owned(),
                signals: format!("{}.angle", self.name),
            }],
            ..Interface::default()
        }
    }

    fn reset(&mut self, _seed: u64) {
        self.state = State {
            angle: self.model.start,
            ..State::default()
        };
    }

    fn command(&mut self, _input: usize, value: f64) {
        self.state.torque = if value.is_finite() { value } else { 0.0 };
    }

    fn set_fault(&mut self, _site: usize, severity: f64) {
        self.state.damping = severity;
    }

    fn brake(&mut self) {
        (self.state.is_braked, self.state.velocity) = (true, 0.0);
    }

    /// Semi-implicit Euler, with the friction taken implicitly.
    fn step(&mut self) {
        let (PendulumModel { mass, length, .. }, state) = (&self.model, &mut self.state);
        if !state.is_braked {
            let inertia = mass * length * length;
            let torque = state.torque - mass * GRAVITY * length * libm::sin(state.angle);
            let momentum = inertia * state.velocity + torque * self.step;
            state.velocity = momentum / (inertia + state.damping * self.step);
            state.angle += state.velocity * self.step;
        }
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        outputs.copy_from_slice(&[self.state.angle, self.state.velocity]);
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self.state)
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        self.state = State::deserialize(state).map_err(|error| error.to_string())?;
        Ok(())
    }
}

/// The `settings` of a PD controller with gravity feed-forward.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Pd {
    target: f64,
    stiffness: f64,
    damping: f64,
}

/// Runs when the scenario loads, so its errors point at a line of the file.
fn configure_pd(entry: &ControllerEntry) -> Result<ControllerConfig, InputError> {
    let (pd, model): (Pd, &PendulumModel) = (entry.settings()?, entry.model()?);
    if pd.stiffness <= 0.0 {
        let error = entry.error("settings.stiffness", "the stiffness is not positive");
        return Err(error.help("give one in N·m/rad"));
    }
    let feed_forward = model.mass * GRAVITY * model.length * libm::sin(pd.target);
    Ok(ControllerConfig::new(
        (entry.plant(), pd, feed_forward),
        None,
    ))
}

fn build_pd(setup: &mut Setup) -> Result<Box<dyn Controller>, BridgeError> {
    let (plant, pd, feed_forward): (String, Pd, f64) = joined_settings(setup)?;
    let state = setup.outputs(&[format!("{plant}.angle"), format!("{plant}.velocity")])?;
    let torque = setup.claim(&[format!("{plant}.torque")])?[0];
    Ok(Box::new(move |tick: &mut Tick| {
        let (error, velocity) = (pd.target - tick.get(state[0]), tick.get(state[1]));
        let feedback = pd.stiffness * error - pd.damping * velocity;
        tick.set(torque, feed_forward + feedback);
    }))
}

/// Makes both kinds available to the scenarios that this process loads.
pub fn register() -> Result<(), twinstep_sim::RegistryError> {
    register_plant::<PendulumModel>()?;
    let pd = ControllerKind::new(configure_pd, build_pd).for_plant::<PendulumModel>();
    register_controller("pendulum_pd", pd)
}

fn run(path: &str) -> Result<bool, Box<dyn std::error::Error>> {
    register()?;
    let mut run = Twin::builder(Scenario::load(path, &[])?).start()?.stepper();
    while run.step() {
        let world = run.world();
        if world.time().is_multiple_of(Nanos::from_millis(500)) {
            println!("{}: {:.4} rad", world.time(), world.outputs()[0]);
        }
    }
    Ok(run.finish()?.passed)
}

fn main() {
    let path = std::env::args().nth(1);
    match run(path.as_deref().unwrap_or("examples/pendulum.toml")) {
        Ok(passed) => std::process::exit(i32::from(!passed)),
        Err(error) => {
            eprintln!("error: {error}");
            std::process::exit(2)
        }
    }
}
