//! Agri.Q: its plant against closed forms, and its controllers at their tasks.

mod controllers;
mod description;
mod faults;
mod motion;
mod senses;

use twinstep::Scenario;
use twinstep_plants::AgriqModel;
use twinstep_plants::agriq::AgriqSpec;
use twinstep_sim::{Action, Command, Fault, World};

/// The step of the built-in scenarios, in s.
const STEP: f64 = 0.01;

/// A scenario with settings changed. A key that starts with a dot is the plant's.
fn load(name: &str, settings: &[&str]) -> Result<Scenario, String> {
    let whole = |setting: &&str| match setting.starts_with('.') {
        true => format!("plant.agriq{setting}"),
        false => setting.to_string(),
    };
    let settings: Vec<_> = settings.iter().map(whole).collect();
    Scenario::load(name, &settings).map_err(|error| error.to_string())
}

/// The plant of `agriq_idle`, whose inputs the test sets by name.
struct Rover {
    world: World,
    spec: AgriqSpec,
}

impl Rover {
    fn new(settings: &[&str]) -> Self {
        let scenario = load("agriq_idle", settings).unwrap();
        let Some(spec) = scenario.models()["agriq"]
            .get::<AgriqModel>()
            .map(|model| Box::new(AgriqSpec::clone(model)))
        else {
            panic!("not Agri.Q")
        };
        let world = scenario.world().unwrap();
        Self { world, spec: *spec }
    }

    fn get(&self, name: &str) -> f64 {
        let index = self.world.interface().output(&format!("agriq.{name}"));
        self.world.outputs()[index.expect(name)]
    }

    /// The outputs named by putting each of `parts` for the `*` of `pattern`.
    fn each<const N: usize>(&self, pattern: &str, parts: [&str; N]) -> [f64; N] {
        parts.map(|part| self.get(&pattern.replace('*', part)))
    }

    /// The true x, y and heading.
    fn pose(&self) -> [f64; 3] {
        self.each("base_*.true_position", ["x", "y", "heading"])
    }

    fn set(&mut self, name: &str, value: f64) {
        let input = self.world.interface().input(&format!("agriq.{name}"));
        let input = input.expect(name) as u32;
        self.world.command(&[Command { input, value }]);
    }

    fn drive(&mut self, [left, right]: [f64; 2]) {
        self.set("left_wheel.target_velocity", left);
        self.set("right_wheel.target_velocity", right);
    }

    fn inject(&mut self, kind: &str, part: &str, severity: f64) {
        let fault = Fault {
            kind: kind.to_owned(),
            target: format!("agriq.{part}"),
            severity,
            ..Fault::default()
        };
        self.world.act(&Action::Inject(fault)).unwrap();
    }

    /// Calls `each` after every step of the next `seconds`, and keeps what it returns.
    fn run<T>(&mut self, seconds: f64, mut each: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let step = |_| {
            self.world.step().unwrap();
            each(self)
        };
        (0..(seconds / STEP).round() as usize).map(step).collect()
    }

    fn wait(&mut self, seconds: f64) {
        self.run(seconds, |_| ());
    }
}
