//! A UR5 whose inputs the test sets by name.

use nalgebra::Vector3;
use twinstep::{Scenario, Summary, Twin};
use twinstep_plants::FittedArm;
use twinstep_sim::{Action, Command, Fault, Nanos, World};

pub const JOINTS: [&str; 6] = [
    "shoulder_pan_joint",
    "shoulder_lift_joint",
    "elbow_joint",
    "wrist_1_joint",
    "wrist_2_joint",
    "wrist_3_joint",
];

pub const EXACT_SENSORS: &str =
    "joint.*.sensors={motor_ticks=0, output_ticks=0, current_step=0, current_noise=0}";
pub const NO_FRICTION: &str = "joint.*.friction={coulomb=0, load_factor=0, root=0, viscous=0}";
pub const NO_RIPPLE: &str = "joint.*.gear.transmission_error=[]";

/// A scenario with settings changed. Keys other than those of `OWN` are the plant's.
pub fn scenario(name: &str, settings: &[&str]) -> Scenario {
    const OWN: [&str; 4] = ["step=", "seed=", "duration=", "settled_start="];
    let whole = |setting: &&str| match OWN.iter().any(|key| setting.starts_with(key)) {
        true => setting.to_string(),
        false => format!("plant.arm.{setting}"),
    };
    Scenario::load(name, &settings.iter().map(whole).collect::<Vec<_>>()).unwrap()
}

/// Runs a scenario, and gives the tool's position every 2 ms.
pub fn tool_path(scenario: Scenario) -> (Vec<Vector3<f64>>, Summary) {
    let tool = scenario.interface().output("arm.tool_x").unwrap();
    let mut builder = Twin::builder(scenario);
    let samples = builder.observe(Nanos::from_millis(2), 10_000);
    let summary = builder.start().unwrap().run().unwrap();
    let position =
        |sample: twinstep::Sample| Vector3::from_row_slice(&sample.outputs[tool..tool + 3]);
    (samples.try_iter().map(position).collect(), summary)
}

pub fn distances(a: &[Vector3<f64>], b: &[Vector3<f64>]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).collect()
}

pub struct Bench {
    pub world: World,
    pub arm: FittedArm,
    /// In seconds.
    pub step: f64,
}

impl Bench {
    pub fn new(settings: &[&str]) -> Self {
        let scenario = scenario("hold", settings);
        let arm: FittedArm = scenario.models()["arm"].get().cloned().expect("an arm");
        Self {
            world: scenario.world().unwrap(),
            arm,
            step: scenario.step().seconds(),
        }
    }

    pub fn time(&self) -> f64 {
        self.world.time().seconds()
    }

    pub fn get(&self, name: &str) -> f64 {
        self.world.outputs()[self
            .world
            .interface()
            .output(&format!("arm.{name}"))
            .expect(name)]
    }

    pub fn joint(&self, joint: usize, quantity: &str) -> f64 {
        self.get(&format!("{}.{quantity}", JOINTS[joint]))
    }

    pub fn joints(&self, quantity: &str) -> [f64; 6] {
        std::array::from_fn(|joint| self.joint(joint, quantity))
    }

    pub fn set(&mut self, name: &str, value: f64) {
        let input = self
            .world
            .interface()
            .input(&format!("arm.{name}"))
            .expect(name) as u32;
        self.world.command(&[Command { input, value }]);
    }

    pub fn set_joint(&mut self, joint: usize, quantity: &str, value: f64) {
        self.set(&format!("{}.{quantity}", JOINTS[joint]), value);
    }

    pub fn set_joints(&mut self, quantity: &str, values: [f64; 6]) {
        for (joint, value) in values.into_iter().enumerate() {
            self.set_joint(joint, quantity, value);
        }
    }

    /// Commands every joint to swing smoothly out from its start and back, each at its own rate.
    pub fn swing(&mut self) {
        for joint in 0..6 {
            let (rate, size) = (
                2.0 + 0.4 * joint as f64,
                if joint == 1 { -0.3 } else { 0.3 },
            );
            let (sin, cos) = (rate * self.time()).sin_cos();
            self.set_joint(
                joint,
                "target_position",
                self.arm.joints[joint].start + size * (1.0 - cos),
            );
            self.set_joint(joint, "target_velocity", size * rate * sin);
            self.set_joint(joint, "target_acceleration", size * rate * rate * cos);
        }
    }

    pub fn inject(&mut self, kind: &str, joint: usize, severity: f64) {
        let (kind, target) = (kind.to_owned(), format!("arm.{}", JOINTS[joint]));
        let fault = Fault {
            kind,
            target,
            severity,
            start: Nanos::ZERO,
            ramp: Nanos::ZERO,

            ..Fault::default()
        };
        self.world.act(&Action::Inject(fault)).unwrap();
    }

    /// Calls `each` before every step of the next `seconds`, and keeps what it returns.
    pub fn run<T>(&mut self, seconds: f64, mut each: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let steps = (seconds / self.step).round() as usize;
        let step = |_| {
            let kept = each(self);
            self.world.step().unwrap();
            kept
        };
        (0..steps).map(step).collect()
    }

    pub fn wait(&mut self, seconds: f64) {
        self.run(seconds, |_| ());
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The largest magnitude.
pub fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |peak, value| peak.max(value.abs()))
}

pub fn range(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
        - values.iter().copied().fold(f64::MAX, f64::min)
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    peak(a.iter().zip(b).map(|(a, b)| a - b))
}
