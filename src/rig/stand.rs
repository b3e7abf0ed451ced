//! One joint on a stand, with a flywheel and a load machine on its output.

use twinstep_drives::JointSpec;
use twinstep_plants::{ArmJoint, ArmSpec, PayloadSpec, PlantSpec};
use twinstep_records::InputError;
use twinstep_sim::{Action, Command, Fault, Nanos, World};

use crate::Error;

const STEP: Nanos = Nanos(250_000);
/// The flywheel rings on the gear at this frequency in rad/s, well clear of every test.
const FLYWHEEL_FREQUENCY: f64 = 1500.0;

/// What the stand's instruments read, referred to the output.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub input_angle: f64,
    pub input_torque: f64,
    pub output_angle: f64,
    /// What the load machine applies to the output.
    pub load: f64,
}

pub(super) struct Stand {
    world: World,
    /// Of the signals in a [`Reading`], in its order.
    instruments: Vec<usize>,
}

fn failed(error: impl ToString) -> Error {
    Error::Aborted(format!("the test bench failed: {}", error.to_string()))
}

impl Stand {
    /// A stand with exact instruments, and the joint held at the temperature of its friction law.
    pub fn new(drive: &JointSpec) -> Result<Self, Error> {
        let mut drive = drive.clone();
        (drive.sensors.motor_ticks, drive.sensors.output_ticks) = (0, 0);
        (drive.sensors.current_step, drive.sensors.current_noise) = (0.0, 0.0);
        (drive.thermal.initial, drive.thermal.housing_capacity) =
            (drive.friction.temperature, 1e12);
        // The servo is to turn the input evenly, and leave the output's errors to be seen.
        drive.servo.encoder_crossover = 0.0;
        drive.limits.following_error = 1.0;
        let inertia = drive.gear.stiffness[0] / (FLYWHEEL_FREQUENCY * FLYWHEEL_FREQUENCY);
        let urdf = format!(
            r#"<robot name="stand"><link name="stand"/>
            <link name="flywheel"><inertial><mass value="1"/>
            <inertia ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"/></inertial></link>
            <joint name="gear" type="continuous"><parent link="stand"/><child link="flywheel"/>
            <axis xyz="0 0 1"/></joint></robot>"#
        );
        let arm = PlantSpec::Arm(ArmSpec {
            urdf,
            tool: "flywheel".to_owned(),
            mounting: [0.0; 6],
            gravity: 0.0,
            payload: PayloadSpec::default(),
            joints: vec![ArmJoint {
                name: "gear".to_owned(),
                start: 0.0,
                drive,
            }],
        });
        let plant = arm
            .build("stand", STEP)
            .map_err(|error| InputError::new(error.message).help(error.help))?;
        let world = World::new(vec![plant], STEP, 0, &[]).map_err(failed)?;
        let names = [
            "gear.motor_position",
            "gear.motor_torque",
            "gear.true_position",
            "tool_torque_z",
        ];
        let instruments = names
            .iter()
            .filter_map(|name| world.interface().output(&format!("stand.{name}")));
        Ok(Self {
            instruments: instruments.collect(),
            world,
        })
    }

    /// Clamps the input shaft.
    pub fn lock_input(&mut self) -> Result<(), Error> {
        let (kind, target) = ("jam".to_owned(), "stand.gear".to_owned());
        let clamp = Fault {
            kind,
            target,
            severity: 1e6,
            start: Nanos::ZERO,
            ramp: Nanos::ZERO,
            end: None,
        };
        self.world.act(&Action::Inject(clamp)).map_err(failed)
    }

    /// Runs for `seconds`. `settings` gives the output speed to drive at and the load, by the
    /// share of that time gone.
    pub fn run(
        &mut self,
        seconds: f64,
        settings: impl Fn(f64) -> (f64, f64),
    ) -> Result<Vec<Reading>, Error> {
        let input = |name| {
            self.world
                .interface()
                .input(name)
                .map(|index| index as u32)
                .ok_or_else(|| failed(name))
        };
        let (speed_input, load_input) = (
            input("stand.gear.target_velocity")?,
            input("stand.external_torque_z")?,
        );
        let steps = (seconds / STEP.seconds()).round() as usize;
        let mut readings = Vec::with_capacity(steps);
        for step in 1..=steps {
            let (speed, load) = settings(step as f64 / steps as f64);
            self.world.command(&[
                Command {
                    input: speed_input,
                    value: speed,
                },
                Command {
                    input: load_input,
                    value: load,
                },
            ]);
            self.world.step().map_err(failed)?;
            if let Some(notice) = self.world.take_notices().next() {
                return Err(failed(notice));
            }
            let read = |instrument: usize| self.world.outputs()[self.instruments[instrument]];
            readings.push(Reading {
                input_angle: read(0),
                input_torque: read(1),
                output_angle: read(2),
                load: read(3),
            });
        }
        Ok(readings)
    }
}
