//! One joint on a stand, with a flywheel and a load machine on its output.

use twinstep_drives::JointSpec;
use twinstep_input::InputError;
use twinstep_plants::{ArmJoint, ArmSpec, FittedArm, PayloadSpec, PlantModel};
use twinstep_runtime::Error;
use twinstep_sim::{Action, Command, Fault, Nanos, World};

const STEP: Nanos = Nanos(250_000);
/// Natural frequency of the flywheel on the gear, in rad/s. It is far from every test frequency.
const FLYWHEEL_FREQUENCY: f64 = 1500.0;
const INSTRUMENTS: [&str; 10] = [
    "gear.motor_position",
    "gear.motor_torque",
    "gear.true_position",
    "tool_torque_z",
    "gear.true_motor_velocity",
    "gear.true_velocity",
    "energy_friction",
    "energy_gear",
    "gear.teeth_in_mesh",
    "gear.strain_energy",
];

/// One sample of the stand's instruments, referred to the output.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub input_angle: f64,
    pub input_torque: f64,
    pub output_angle: f64,
    /// Torque that the load machine applies to the output.
    pub load: f64,
    /// Cumulative friction and damping loss, in J.
    pub lost: f64,
    /// Kinetic and strain energy, in J. This and `teeth_in_mesh` are NaN for a lumped gear.
    pub stored: f64,
    pub teeth_in_mesh: f64,
}

pub(super) struct Stand {
    world: World,
    /// The outputs named in [`INSTRUMENTS`].
    instruments: [Option<usize>; INSTRUMENTS.len()],
    /// Rotor and flywheel inertias, referred to the output.
    inertias: [f64; 2],
}

fn failed(error: impl ToString) -> Error {
    Error::Aborted(format!("the test bench failed: {}", error.to_string()))
}

impl Stand {
    /// A stand with ideal sensors, and the joint held at its friction model's reference
    /// temperature.
    pub fn new(drive: &JointSpec) -> Result<Self, Error> {
        let mut drive = drive.clone();
        (drive.sensors.motor_ticks, drive.sensors.output_ticks) = (0, 0);
        (drive.sensors.current_step, drive.sensors.current_noise) = (0.0, 0.0);
        (drive.thermal.initial, drive.thermal.housing_capacity) =
            (drive.friction.temperature, 1e12);
        // The motor is sized to the gear, with no voltage saturation and no heating.
        let max_torque = drive.motor.max_current * drive.torque_per_ampere();
        let scale = (1.4 * drive.gear.peak_torque / max_torque).max(1.0);
        drive.motor.torque_constant *= scale;
        drive.motor.back_emf_constant *= scale;
        drive.motor.inertia *= scale;
        (drive.motor.bus_voltage, drive.thermal.winding_capacity) = (1e4, 1e12);
        // The servo turns the input at constant speed, and must not correct errors at the output.
        drive.servo.encoder_crossover = 0.0;
        drive.limits.following_error = 1.0;
        // The load machine has bearings of its own, which its torque reading leaves out.
        drive.friction.coulomb *= 1.0 - std::mem::take(&mut drive.friction.bearing_share);
        let inertia = drive.gear.stiffness[0] / (FLYWHEEL_FREQUENCY * FLYWHEEL_FREQUENCY);
        let inertias = [drive.rotor_inertia(), inertia];
        let urdf = format!(
            r#"<robot name="stand"><link name="stand"/>
            <link name="flywheel"><inertial><mass value="1"/>
            <inertia ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"/></inertial></link>
            <joint name="gear" type="continuous"><parent link="stand"/><child link="flywheel"/>
            <axis xyz="0 0 1"/></joint></robot>"#
        );
        let arm = FittedArm::from(ArmSpec {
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
        let output = |name: &&str| world.interface().output(&format!("stand.{name}"));
        Ok(Self {
            instruments: INSTRUMENTS.each_ref().map(output),
            inertias,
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

            ..Fault::default()
        };
        self.world.act(&Action::Inject(clamp)).map_err(failed)
    }

    /// Runs for `seconds`. `settings` maps the elapsed fraction of that time to the target output
    /// speed and the load.
    pub fn run(
        &mut self,
        seconds: f64,
        settings: impl Fn(f64) -> (f64, f64),
    ) -> Result<Vec<Reading>, Error> {
        self.run_until(seconds, settings, |_| false)
    }

    /// As [`run`](Self::run), but stops at the first reading for which `is_done` is true.
    pub fn run_until(
        &mut self,
        seconds: f64,
        settings: impl Fn(f64) -> (f64, f64),
        is_done: impl Fn(&Reading) -> bool,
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
            let reading = self.read();
            readings.push(reading);
            if is_done(&reading) {
                break;
            }
        }
        Ok(readings)
    }

    fn read(&self) -> Reading {
        let value = |index: Option<usize>| index.map_or(f64::NAN, |i| self.world.outputs()[i]);
        let [
            input_angle,
            input_torque,
            output_angle,
            load,
            rotor_speed,
            speed,
            friction,
            gear,
            teeth_in_mesh,
            strain,
        ] = self.instruments.map(value);
        let [rotor, flywheel] = self.inertias;
        Reading {
            input_angle,
            input_torque,
            output_angle,
            load,
            teeth_in_mesh,
            lost: friction + gear,
            stored: strain + 0.5 * (rotor * rotor_speed * rotor_speed + flywheel * speed * speed),
        }
    }
}
