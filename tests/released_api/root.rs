//! The API of `twinstep` 0.1.0.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::ValueEnum;
use crossbeam_channel::Receiver;
use nalgebra::Isometry3;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use twinstep::health::{Arrival as _, Effort as _, LogOptions as _};
use twinstep::{
    AxisLoads, BUILTINS, Builder, Builtin, BuiltinController, Burst, Error, FaultKind, FileKind,
    FrameTree, GaitTest, GearTest, Handle, InsertionTest, Replay, Robot, Sample, Scenario,
    ScrewRig, ScrewRun, ScrewTest, SpectralLine, Summary, TeethTest, Twin, campaign, checked_pose,
    energy, fault_catalogue, health, life, load_vehicle, placement, replay, rollover, sizing,
    snapshot, test_gait, test_gear, test_insertion,
};
use twinstep_bridge::{
    BridgeError, Build, Counters, Lateness, Moment, Network, Pacing, Reply, Request, Seat,
};
use twinstep_drives::{Age, Bending, GearModel};
use twinstep_health::{Baseline, Coverage, Measurement, Parameter};
use twinstep_mobile::{Agriq, Infeasible, Placement, Scene};
use twinstep_plants::prosthesis::GaitFit;
use twinstep_plants::{ArmSpec, FittedArm, PlantSpec};
use twinstep_records::{Cell, Effort, InputError, LogOptions, RecordError, Verdict};
use twinstep_rollover::learned::Lstm;
use twinstep_rollover::{Predictor, Settings};
use twinstep_sim::{Fault, FaultChange, FaultSite, FaultStatus, Interface, Nanos, World};
use twinstep_vehicle::Vehicle;

fn concrete() {
    fields! { AxisLoads {
        peak_torque: f64, rms_torque: f64, peak_speed: f64, level_peak_torque: f64,
        level_rms_torque: f64, peak_share: f64, rms_share: f64, csv: String
    } }
    implements! { AxisLoads: Clone + Debug + Send + Serialize + Sync }
    fields! { Builtin { kind: FileKind, name: &'static str, text: &'static str } }
    implements! { Builtin: Debug + Send + Sync }
    members! { Builtin { file_name: fn(&Builtin) -> String } }
    variants! { open BuiltinController {
        Follower, ComputedTorque, VineyardPick, WholeBody, RolloverBrake, Gait, Table
    } }
    implements! { BuiltinController:
        Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync +
        ValueEnum
    }
    members! { BuiltinController { build: fn(BuiltinController) -> Build<'static> } }
    fields! { Burst { id: u32, start_step: u64, end_step: Option<u64> } }
    implements! { Burst: Clone + Copy + Debug + Eq + PartialEq + Send + Serialize + Sync }
    variants! { open Error { Input(InputError), Aborted(String) } }
    implements! { Error:
        Debug + Display + From<BridgeError> + From<InputError> + From<RecordError> + Send + Sync +
        std::error::Error
    }
    members! { Error { writing: fn(&Path, &std::io::Error) -> Error, exit_code: fn(&Error) -> u8 } }
    fields! { FaultKind { site: FaultSite, targets: Vec<String>, needs: Option<&'static str> } }
    implements! { FaultKind: Clone + Debug + Send + Serialize + Sync }
    members! { FaultKind { among: fn(&[FaultSite]) -> Vec<FaultKind> } }
    variants! { open FileKind {
        Scenario, Campaign, Robot, Vehicle, Drive, Gear, Urdf, Machine, Losses, Sizing
    } }
    implements! { FileKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    members! { FileKind { noun: fn(FileKind) -> &'static str } }
    implements! { FrameTree: Debug + Default + Send + Sync }
    members! { FrameTree {
        set: fn(&mut FrameTree, &str, &str, Option<Isometry3<f64>>),
        pose: fn(&FrameTree, &str, &str) -> Option<Isometry3<f64>>,
        look_up: fn(&FrameTree, &str, &str) -> Result<Isometry3<f64>, String>
    } }
    fields! { GaitTest {
        period: f64, fit: GaitFit, axes: BTreeMap<&'static str, AxisLoads>, obstacles: Vec<String>,
        inputs: Vec<PathBuf>, table: Vec<Vec<String>>, page: String
    } }
    implements! { GaitTest: Clone + Debug + Send + Serialize + Sync }
    fields! { GearTest {
        ratio: f64, stiffness: [f64; 3], hysteresis_arcmin: f64, transmission_error_arcmin: f64,
        efficiency: f64, teeth_in_mesh: Option<f64>, teeth: Option<TeethTest>,
        table: Vec<Vec<String>>, page: String
    } }
    implements! { GearTest: Clone + Debug + Send + Serialize + Sync }
    implements! { Handle: Clone + Send + Sync }
    members! { Handle {
        call: fn(&Handle, Request) -> Result<Reply, String>, time: fn(&Handle) -> Nanos,
        interrupt_flag: fn(&Handle) -> Arc<AtomicBool>
    } }
    fields! { InsertionTest {
        deflection: f64, peak_contact_force: f64, total_contact_force: f64, min_link_force: f64,
        max_link_force: f64, teeth_in_contact: usize, semi_axes: [f64; 2], solve_ms: f64,
        table: Vec<Vec<String>>, page: String
    } }
    implements! { InsertionTest: Clone + Debug + Send + Serialize + Sync }
    fields! { Replay {
        passed: bool, trace_hash: String, recorded_hash: String, simulated_seconds: f64,
        cut_short: bool
    } }
    implements! { Replay: Clone + Debug + Send + Serialize + Sync }
    implements! { Robot: Send + Sync }
    members! { Robot {
        load: fn(&str) -> Result<Robot, InputError>,
        load_with_files: fn(&str) -> Result<(Robot, Vec<PathBuf>), InputError>,
        arm: fn(&Robot) -> &ArmSpec, fitted_arm: fn(&Robot) -> &FittedArm,
        baseline: fn(&Robot) -> Option<&Baseline>
    } }
    fields! { Sample { moment: Moment, epoch: u64, outputs: Vec<f64> } }
    implements! { Sample: Clone + Debug + Send + Sync }
    implements! { Scenario: Clone + Debug + DeserializeOwned + Send + Serialize + Sync }
    members! { Scenario {
        load: fn(&str, &[String]) -> Result<Scenario, InputError>, name: fn(&Scenario) -> &str,
        seed: fn(&Scenario) -> u64, step: fn(&Scenario) -> Nanos,
        duration: fn(&Scenario) -> Option<Nanos>, pacing: fn(&Scenario) -> Pacing,
        plants: fn(&Scenario) -> &BTreeMap<String, PlantSpec>, faults: fn(&Scenario) -> &[Fault],
        interface: fn(&Scenario) -> &Interface, has_controllers: fn(&Scenario) -> bool,
        seats: fn(&Scenario) -> Vec<Seat>, world: fn(&Scenario) -> Result<World, InputError>
    } }
    implements! { ScrewRig: Send + Sync }
    members! { ScrewRig { test: fn(&ScrewRig, f64, f64) -> Result<ScrewTest, Error> } }
    members! { ScrewRig {
        new: fn(&str, &[String], &[(String, f64)]) -> Result<ScrewRig, Error>,
        run: fn(&ScrewRig, f64, f64) -> Result<ScrewRun, Error>
    } }
    fields! { ScrewRun {
        rpm: f64, load: f64, stalled: Option<String>, ball_pass_hz: Option<f64>,
        ball_pass_amplitude: Option<f64>, screw_defect_hz: Option<f64>, efficiency: f64,
        torque: f64, lag: f64, deflection: f64, vibration_rms: f64, lines: Vec<SpectralLine>
    } }
    implements! { ScrewRun: Clone + Debug + Default + Send + Serialize + Sync }
    fields! { ScrewTest {
        run: ScrewRun, stiffness: Option<f64>, efficiency_map: Vec<[f64; 3]>,
        table: Vec<Vec<String>>, page: String
    } }
    implements! { ScrewTest: Clone + Debug + Send + Serialize + Sync }
    fields! { SpectralLine { hz: f64, amplitude: f64 } }
    implements! { SpectralLine: Clone + Copy + Debug + Send + Serialize + Sync }
    fields! { Summary {
        scenario: String, passed: bool, aborted: Option<String>, trace_hash: String,
        simulated_seconds: f64, real_time_factor: f64, checks: Vec<Verdict>,
        faults: Vec<FaultStatus>, bursts: Vec<Burst>, notices: Vec<String>,
        energy: Option<energy::Energy>, counters: Counters, lateness: Option<Lateness>,
        dropped_samples: u64, recording: Option<PathBuf>, report: Option<PathBuf>
    } }
    implements! { Summary: Clone + Debug + Send + Serialize + Sync }
    fields! { TeethTest {
        joint_efficiency: f64, teeth_in_mesh_at_light_load: f64, energy_error: f64,
        ratcheting_torque: Option<f64>, reduction_error: f64
    } }
    implements! { TeethTest: Clone + Debug + Send + Serialize + Sync }
    implements! { Twin: Send }
    members! { Twin {
        handle: fn(&Twin) -> Handle, endpoints: fn(&Twin) -> &[String],
        run: fn(Twin) -> Result<Summary, Error>
    } }
    implements! { campaign::Campaign: Send + Sync }
    members! { campaign::Campaign {
        run_batch: fn(&campaign::Campaign, &Path, &str, &[u64]) -> Result<(), Error>
    } }
    members! { campaign::Campaign {
        merge: fn(&campaign::Campaign, &campaign::Options, &[PathBuf]) -> Result<campaign::Tally,
            Error>
    } }
    members! { campaign::Campaign { work: fn(&str, &[String]) -> Result<(), Error> } }
    members! { campaign::Campaign {
        load: fn(&str, &[String]) -> Result<campaign::Campaign, InputError>,
        name: fn(&campaign::Campaign) -> &str, runs: fn(&campaign::Campaign) -> u64,
        scenario: fn(&campaign::Campaign, u64) -> Result<Scenario, InputError>,
        recorded: fn(&campaign::Campaign, &Path, u64) -> Result<Option<campaign::Recorded>, Error>
    } }
    fields! { campaign::Options {
        folder: PathBuf, shard: campaign::Shard, force: bool, retry: bool, lanes: Option<usize>,
        interrupt: Arc<AtomicBool>
    } }
    implements! { campaign::Options: Clone + Debug + Send + Sync }
    fields! { campaign::Recorded { status: &'static str, trace_hash: Option<String> } }
    implements! { campaign::Recorded: Clone + Debug + Send + Sync }
    implements! { campaign::Shard: Clone + Copy + Debug + Eq + FromStr + PartialEq + Send + Sync }
    members! { campaign::Shard { ALL: campaign::Shard } }
    fields! { campaign::Tally {
        runs: u64, failed: u64, failed_healthy: u64, statuses: BTreeMap<&'static str, u64>,
        ran: u64, total: u64, missing: u64, missing_runs: String, complete: bool,
        files: Vec<PathBuf>
    } }
    implements! { campaign::Tally: Clone + Debug + Default + Send + Serialize + Sync }
    variants! { open campaign::Workers {
        Local { program: PathBuf, jobs: usize }, Remote(PathBuf)
    } }
    implements! { campaign::Workers: Clone + Debug + Send + Sync }
    fields! { energy::Account {
        seconds: f64, total: energy::Balance, motors: Vec<energy::MotorEnergy>
    } }
    implements! { energy::Account: Clone + Debug + Send + Serialize + Sync }
    fields! { energy::Balance {
        supplied: f64, copper: f64, iron: f64, friction: f64, transmission: f64, converter: f64,
        work: f64, stored: f64, drawn: f64, regenerated: f64, reused: f64, burnt: f64,
        returned: f64, residual: f64, residual_share: f64
    } }
    implements! { energy::Balance:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    members! { energy::Balance { losses: fn(&energy::Balance) -> f64 } }
    fields! { energy::BusLosses {
        name: String, voltage: f64, capacitance: f64, braking_voltage: f64, regenerative: bool,
        assumed: Vec<&'static str>
    } }
    implements! { energy::BusLosses: Clone + Debug + Send + Serialize + Sync }
    fields! { energy::Coefficient {
        name: &'static str, unit: &'static str, value: Option<f64>, uncertainty: Option<f64>,
        undetermined: Option<String>
    } }
    implements! { energy::Coefficient: Clone + Debug + Send + Serialize + Sync }
    fields! { energy::Cycle { start: f64, total: energy::Balance } }
    implements! { energy::Cycle: Clone + Debug + Send + Serialize + Sync }
    fields! { energy::Energy {
        cycles: u64, per_cycle: Option<energy::Account>, whole_run: energy::Account,
        each_cycle: Vec<energy::Cycle>, worst_residual_share: f64, losses: Vec<energy::MotorLosses>,
        buses: Vec<energy::BusLosses>, power_log: Option<String>
    } }
    implements! { energy::Energy: Clone + Debug + Send + Serialize + Sync }
    members! { energy::Energy {
        TOLERANCE: f64, closes: fn(&energy::Energy) -> bool,
        headline: fn(&energy::Energy) -> &energy::Account
    } }
    members! { energy::Energy {
        brief: fn(&energy::Energy) -> Vec<(&'static str, String)>,
        motor_table: fn(&energy::Energy) -> Vec<Vec<String>>,
        page: fn(&energy::Energy, &str) -> String
    } }
    fields! { energy::FitOptions { torque_constant: Option<f64>, window: Option<Nanos> } }
    implements! { energy::FitOptions: Clone + Debug + Default + Send + Sync }
    fields! { energy::LossFit {
        rows: u64, seconds: f64, coefficients: Vec<energy::Coefficient>, stages: Vec<energy::Stage>,
        notes: Vec<String>
    } }
    implements! { energy::LossFit: Clone + Debug + Send + Serialize + Sync }
    members! { energy::LossFit {
        has_losses: fn(&energy::LossFit) -> bool, table: fn(&energy::LossFit) -> Vec<Vec<String>>,
        stage_table: fn(&energy::LossFit) -> Vec<Vec<String>>,
        settings: fn(&energy::LossFit, &str) -> String, page: fn(&energy::LossFit) -> String
    } }
    fields! { energy::MotorEnergy {
        name: String, drawn: f64, regenerated: f64, copper: f64, iron: f64, friction: f64,
        transmission: f64, converter: f64
    } }
    implements! { energy::MotorEnergy:
        Clone + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    fields! { energy::MotorLosses {
        name: String, copper: Option<f64>, iron: f64, switching: f64, standby: f64,
        assumed: Vec<&'static str>
    } }
    implements! { energy::MotorLosses: Clone + Debug + Send + Serialize + Sync }
    fields! { energy::Stage {
        name: &'static str, windows: usize, residual: f64, unit: &'static str, explained: f64
    } }
    implements! { energy::Stage: Clone + Debug + Send + Serialize + Sync }
    fields! { health::Checkup { path: PathBuf, hours: Option<f64>, date: Option<health::Date> } }
    implements! { health::Checkup: Clone + Debug + DeserializeOwned + Send + Sync }
    members! { health::Checkup {
        FILE: &str, new: fn(&Path, health::Compared) -> health::Checkup,
        read: fn(&Path) -> Result<Option<health::Checkup>, InputError>
    } }
    fields! { health::Compared {
        source: String, hours: Option<f64>, date: Option<health::Date>, current_rmse: Vec<f64>,
        controller_current_rmse: Option<Vec<f64>>, rmse_ratio: Option<f64>, has_baseline: bool,
        verdict: twinstep_health::Verdict, log: health::LogSummary
    } }
    implements! { health::Compared: Send + Serialize + Sync }
    members! { health::Compared { page: fn(&health::Compared) -> String } }
    members! { health::Compared {
        new: fn(&Path, &Robot, &LogOptions, Option<(&mut dyn Write, &Path)>) ->
            Result<health::Compared, Error>,
        headline: fn(&health::Compared) -> String,
        findings: fn(&health::Compared) -> Vec<Vec<String>>,
        joints: fn(&health::Compared) -> Vec<Vec<String>>
    } }
    implements! { health::Date:
        Clone + Copy + Debug + DeserializeOwned + Display + Eq + FromStr + PartialEq + Send +
        Serialize + Sync + TryFrom<String>
    }
    implements! { String: From<health::Date> }
    fields! { health::Identification {
        joints: Vec<String>, current_rmse: Vec<f64>, held_out_current_rmse: Option<Vec<f64>>,
        nominal_current_rmse: Vec<f64>, controller_current_rmse: Option<Vec<f64>>, payload_kg: f64,
        combinations: f64, parameters: Vec<Parameter>, coverage: Vec<Coverage>,
        warnings: Vec<String>, robot_file: String
    } }
    implements! { health::Identification: Debug + Send + Serialize + Sync }
    members! { health::Identification {
        summary: fn(&health::Identification) -> String,
        errors: fn(&health::Identification) -> Vec<Vec<String>>,
        unknown: fn(&health::Identification) -> Vec<Vec<String>>,
        page: fn(&health::Identification) -> String
    } }
    members! { health::Identification {
        new: fn((&str, &Robot), &[PathBuf], &LogOptions, bool) -> Result<health::Identification,
            InputError>
    } }
    implements! { health::JointStream: Send + Sync }
    members! { health::JointStream {
        new: fn(&ArmSpec, &str, Option<Effort>) -> Result<health::JointStream, InputError>,
        take: for<'s> fn(&'s mut health::JointStream, f64, &[String], [&[f64]; 3]) ->
            health::Arrival<'s>,
        effort: fn(&health::JointStream) -> Effort, per_ampere: fn(&health::JointStream) -> &[f64],
        mismatch: fn(&mut health::JointStream) -> Option<String>,
        doubt: fn(&health::JointStream) -> Option<String>
    } }
    fields! { health::LifeLimits { friction: f64, backlash: f64, vibration: f64 } }
    implements! { health::LifeLimits: Clone + Copy + Debug + Default + Send + Sync }
    fields! { health::LogRow {
        measurement: Measurement, controller_current: Vec<f64>, temperature: Vec<f64>
    } }
    implements! { health::LogRow: Clone + Debug + Default + Send + Sync }
    fields! { health::LogSummary { rows: u64, duration: f64, start: f64, notes: Vec<String> } }
    implements! { health::LogSummary: Clone + Debug + Default + Send + Serialize + Sync }
    implements! { health::RobotLog: Send }
    members! { health::RobotLog {
        open: fn(&Path, &ArmSpec, &LogOptions) -> Result<health::RobotLog, InputError>,
        next_row: fn(&mut health::RobotLog) -> Result<Option<&health::LogRow>, InputError>,
        rewind: fn(&mut health::RobotLog) -> Result<(), InputError>,
        summary: fn(&health::RobotLog) -> &health::LogSummary
    } }
    implements! { health::Trend: Send + Serialize + Sync }
    members! { health::Trend {
        headline: fn(&health::Trend) -> String, table: fn(&health::Trend) -> Vec<Vec<String>>,
        page: fn(&health::Trend) -> String
    } }
    members! { health::Trend {
        new: fn(&[health::Checkup], &health::LifeLimits) -> Result<health::Trend, InputError>
    } }
    fields! { life::JointLife {
        joint: String, mean_input_rpm: f64, mean_torque: f64, temperature: f64,
        l10_hours: Option<f64>, l50_hours: Option<f64>, wear_hours: Option<f64>,
        grease_hours: Option<f64>, life_hours: Option<f64>, governed_by: Option<life::Limit>,
        age: Age
    } }
    implements! { life::JointLife: Clone + Debug + Send + Serialize + Sync }
    fields! { life::Life {
        scenario: String, hours: f64, passed: bool, first_failure_hours: Option<f64>,
        trace_hash: String, joints: Vec<life::JointLife>, stages: Vec<life::Stage>,
        notes: Vec<String>, aged_scenario: String
    } }
    implements! { life::Life: Clone + Debug + Send + Serialize + Sync }
    members! { life::Life {
        verdict: fn(&life::Life) -> String, lives: fn(&life::Life) -> Vec<Vec<Cell>>,
        checks: fn(&life::Life) -> Vec<Vec<Cell>>, page: fn(&life::Life) -> String
    } }
    variants! { open life::Limit { BearingFatigue, ToothWear } }
    implements! { life::Limit: Clone + Copy + Debug + Eq + PartialEq + Send + Serialize + Sync }
    fields! { life::Stage { hours: f64, passed: bool, checks: Vec<Verdict>, ages: Vec<Age> } }
    implements! { life::Stage: Clone + Debug + Send + Serialize + Sync }
    fields! { rollover::Alarm { start: f64, end: f64, critical: Option<f64>, peak_ltr: f64 } }
    implements! { rollover::Alarm: Clone + Copy + Debug + Send + Serialize + Sync }
    fields! { rollover::Findings {
        peak_ltr: f64, peak_time: f64, estimator: &'static str, reason: &'static str,
        predictor: Predictor, notes: Vec<String>, samples: u64, unknown_samples: u64,
        warning_count: u64, warnings: Vec<rollover::Alarm>, mean_absolute_error: Option<f64>,
        max_error: Option<f64>, page: String
    } }
    implements! { rollover::Findings: Clone + Debug + Default + Send + Serialize + Sync }
    members! { rollover::Findings { rows: fn(&rollover::Findings) -> Vec<Vec<String>> } }
    fields! { rollover::Options {
        settings: Settings, lstm: Option<Lstm>, mounting: Option<[f64; 6]>,
        centre: Option<[f64; 3]>, base_frame: Option<String>, imu_topic: Option<String>,
        speed_topic: Option<String>, steer_topic: Option<String>, plant: Option<String>,
        trust_units: bool
    } }
    implements! { rollover::Options: Default + Send + Sync }
    fields! { sizing::Candidate {
        name: String, motor_factor: f64, min_ratio: Option<f64>, max_ratio: Option<f64>,
        optimal_ratio: f64, speed_ratio: f64, best_ratio: Option<f64>, admissible_ratios: Vec<f64>
    } }
    implements! { sizing::Candidate: Clone + Debug + Send + Serialize + Sync }
    fields! { sizing::Load {
        load_factor: f64, cycle_seconds: f64, rms_torque: f64, peak_torque: f64,
        rms_acceleration: f64, peak_acceleration: f64, mean_speed: f64, peak_speed: f64
    } }
    implements! { sizing::Load: Clone + Debug + Send + Serialize + Sync }
    fields! { sizing::Margin {
        name: &'static str, needed: f64, rating: f64, unit: &'static str, margin: f64
    } }
    implements! { sizing::Margin: Clone + Debug + Send + Serialize + Sync }
    fields! { sizing::Pairing {
        motor: String, gear: String, ratio: f64, reduction: f64, fits: bool, price: Option<f64>,
        margins: Vec<sizing::Margin>
    } }
    implements! { sizing::Pairing: Clone + Debug + Send + Serialize + Sync }
    fields! { sizing::Request {
        load: String, settings: Vec<String>, motors: Vec<String>, gears: Vec<String>
    } }
    implements! { sizing::Request: Clone + Debug + Default + Send + Sync }
    fields! { sizing::Sizing {
        name: String, passed: bool, load: sizing::Load, admissible_ratios: Vec<f64>,
        motors: Vec<sizing::Candidate>, pairings: Vec<sizing::Pairing>, notes: Vec<String>
    } }
    implements! { sizing::Sizing: Debug + Send + Serialize + Sync }
    members! { sizing::Sizing {
        verdict: fn(&sizing::Sizing) -> String, load_table: fn(&sizing::Sizing) -> Vec<Vec<Cell>>,
        motor_table: fn(&sizing::Sizing) -> Vec<Vec<Cell>>,
        margin_table: fn(&sizing::Sizing) -> Vec<Vec<Cell>>, page: fn(&sizing::Sizing) -> String
    } }
    members! { sizing::Sizing {
        new: fn(&sizing::Request) -> Result<sizing::Sizing, InputError>,
        best: fn(&sizing::Sizing) -> Option<&sizing::Pairing>
    } }
    items! {
        BUILTINS => &[Builtin],
        checked_pose => fn([f64; 3], [f64; 4]) -> Result<Isometry3<f64>, String>,
        fault_catalogue => fn() -> Result<&'static [FaultKind], InputError>,
        load_vehicle => fn(&str) -> Result<Vehicle, InputError>,
        replay => fn(&Path) -> Result<Replay, InputError>,
        test_gait => fn(&str, &[String]) -> Result<GaitTest, InputError>,
        test_gear => fn(&str, Option<GearModel>) -> Result<GearTest, Error>,
        test_insertion => fn(&str, Bending, Option<f64>) -> Result<InsertionTest, Error>,
        energy::fit_losses => fn(&[PathBuf], &energy::FitOptions) -> Result<energy::LossFit,
            InputError>,
        placement::is_mobile => fn(&str) -> bool,
        placement::load_robot => fn(&str) -> Result<Agriq, InputError>,
        placement::load_scene => fn(Option<&Path>, &[String]) -> Result<Scene, InputError>,
        placement::page => fn(&Agriq, &Scene, &twinstep_mobile::Request, &Result<Placement,
            Infeasible>) -> String,
        snapshot::read => fn(&Path) -> Result<Value, InputError>,
        snapshot::write => fn(&Path, &Value, bool) -> Result<(), Error>
    }
}

fn generic<'a>() {
    members! { Builder<'a> {
        network: fn(Builder<'a>, Network) -> Builder<'a>,
        paused: fn(Builder<'a>, bool) -> Builder<'a>,
        in_process: fn(Builder<'a>, bool) -> Builder<'a>,
        program: fn(Builder<'a>, PathBuf) -> Builder<'a>,
        serve_only: fn(Builder<'a>) -> Builder<'a>,
        cpu: fn(Builder<'a>, Option<usize>, Option<u8>) -> Builder<'a>,
        restore: fn(Builder<'a>, Value) -> Builder<'a>,
        meter_energy: fn(Builder<'a>, Option<&str>) -> Builder<'a>,
        local_controller: fn(&mut Builder<'a>, Seat, Build<'a>),
        observe: fn(&mut Builder<'a>, Nanos, usize) -> Receiver<Sample>,
        observe_faults: fn(&mut Builder<'a>) -> Receiver<FaultChange>,
        start: fn(Builder<'a>) -> Result<Twin, Error>
    } }
    variants! { open health::Arrival ['a] {
        Foreign, Skipped(&'static str), Unusable(&'static str),
        Measured { measurement: &'a Measurement, voids_earlier: bool }
    } }
    implements! { health::Arrival<'a>: Clone + Copy + Debug + PartialEq + Send + Sync }
}

fn builder_output<'a>(a: Builder<'a>, b: impl Into<PathBuf>, c: bool) -> Builder<'a> {
    <Builder<'a>>::output(a, b, c)
}

fn twin_builder<'a>(a: Scenario) -> Builder<'a> {
    Twin::builder(a)
}

fn campaign_campaign_run(
    a: &campaign::Campaign,
    b: &campaign::Options,
    c: &campaign::Workers,
    d: impl FnMut(u64, u64),
) -> Result<campaign::Tally, Error> {
    campaign::Campaign::run(a, b, c, d)
}

fn campaign_options_new(a: impl Into<PathBuf>) -> campaign::Options {
    campaign::Options::new(a)
}

fn life_life_estimate(
    a: &str,
    b: &[String],
    c: f64,
    d: u32,
    e: impl FnMut(&life::Stage),
) -> Result<life::Life, Error> {
    life::Life::estimate(a, b, c, d, e)
}

fn call_rollover_assess_log(
    a: &Path,
    b: &Vehicle,
    c: rollover::Options,
    d: &mut impl Write,
    e: &Path,
) -> Result<rollover::Findings, Error> {
    rollover::assess_log(a, b, c, d, e)
}
