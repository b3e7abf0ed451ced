//! The API of `twinstep_bridge` 0.1.0.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use twinstep_bridge::{
    BridgeError, Build, Call, Controller, Counters, DEFAULT_ENDPOINT, Event, Hub, Input, Lateness,
    Link, Moment, Network, Output, Pacer, Pacing, Policy, Remote, Reply, Request, Seat, Setup,
    Status, Tick, claim_cpu, is_link_fault, link_fault_sites, run_controller,
};
use twinstep_sim::{Command, Fault, FaultSite, FaultStatus, Interface, Nanos};

fn concrete() {
    variants! { open BridgeError {
        Config(String), Refused(String), Controller(String), Connection(String), Aborted(String)
    } }
    implements! { BridgeError:
        Clone + Debug + Display + Eq + PartialEq + Send + Sync + std::error::Error
    }
    members! { BridgeError { is_bad_input: fn(&BridgeError) -> bool } }
    fields! { Call { request: Request } }
    implements! { Call: Debug + Send }
    members! { Call {
        local: fn(Request) -> (Call, Receiver<Result<Reply, String>>),
        answer: fn(Call, Result<Reply, String>)
    } }
    implements! { dyn Controller: Controller }
    fields! { Counters {
        duplicate: u64, stale: u64, foreign: u64, malformed: u64, oversized: u64, non_finite: u64,
        wrong_version: u64, overflowed: u64, resent: u64, missed: u64, observer_drops: u64
    } }
    implements! { Counters:
        Clone + Copy + Debug + Default + Eq + PartialEq + Send + Serialize + Sync
    }
    variants! { exhaustive Event {
        Joined { name: String }, Warning(String),
        Silent { name: String, tick: u64, policy: Policy, inputs: Vec<u32> }
    } }
    implements! { Event: Clone + Debug + PartialEq + Send + Sync }
    implements! { Hub: Send }
    members! { Hub { dismiss: fn(&mut Hub, Option<&str>), finish: fn(Hub, Option<&str>) } }
    members! { Hub { seat_local: fn(&mut Hub, &str, Build<'_>) -> Result<(), BridgeError> } }
    members! { Hub {
        new_epoch: fn(&mut Hub), save: fn(&Hub) -> Value,
        restore: fn(&mut Hub, &Value) -> Result<(), String>
    } }
    members! { Hub {
        new: fn(Interface, Nanos, u64, Vec<Seat>, Sender<Call>) -> Hub,
        open: fn(&mut Hub, &Network) -> Result<Vec<String>, BridgeError>,
        absent: fn(&mut Hub) -> Vec<String>, waiting_for: fn(&Hub) -> Vec<String>,
        lost: fn(&Hub) -> Vec<(String, Policy, Vec<u32>)>, lacks_required: fn(&Hub) -> bool,
        set_link_faults: fn(&mut Hub, Nanos, &[f64]),
        exchange: fn(&mut Hub, Moment, &[f64], Option<Instant>, &mut Vec<Command>) -> bool,
        next_event: fn(&mut Hub) -> Option<Event>, publish: fn(&mut Hub, Moment, &[f64]),
        idle: fn(&mut Hub), epoch: fn(&Hub) -> u64, counters: fn(&Hub) -> Counters
    } }
    implements! { Input: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    fields! { Lateness {
        steps: u64, mean_us: f64, max_us: f64, edges_us: [u64; 9], counts: [u64; 10]
    } }
    implements! { Lateness: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Lateness { rows: fn(&Lateness) -> Vec<(String, u64)> } }
    literal! { Link { delay: Nanos, jitter: Nanos, loss: f64, reorder: f64 } }
    implements! { Link: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Link { check: fn(&Link, Nanos) -> Result<(), String> } }
    literal! { Moment { tick: u64, time: Nanos, clock: Nanos } }
    implements! { Moment: Clone + Copy + Debug + Default + Eq + PartialEq + Send + Sync }
    literal! { Network {
        twin: Option<String>, listen: Vec<String>, connect: Vec<String>,
        config_file: Option<PathBuf>
    } }
    implements! { Network: Clone + Debug + Default + Eq + PartialEq + Send + Sync }
    members! { Network { from_env: fn() -> Network } }
    implements! { Output: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    implements! { Pacer: Debug + Send + Sync }
    members! { Pacer {
        new: fn(Pacing, f64) -> Pacer, restart: fn(&mut Pacer, Nanos),
        cap: fn(&mut Pacer, bool, Nanos), wait: fn(&mut Pacer, Nanos) -> bool,
        deadline: fn(&Pacer, Nanos) -> Option<Instant>, lateness: fn(&Pacer) -> Option<Lateness>
    } }
    variants! { exhaustive Pacing { Lockstep, Scaled, Realtime } }
    implements! { Pacing:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    variants! { exhaustive Policy { Abort, Hold, Brake } }
    implements! { Policy:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    implements! { Remote: Send + Sync }
    members! { Remote {
        connect: fn(&Network, Duration) -> Result<Remote, BridgeError>,
        call: fn(&Remote, &Request) -> Result<Reply, BridgeError>
    } }
    literal! { Reply { status: Status, snapshot: Option<Value> } }
    implements! { Reply: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    variants! { exhaustive Request {
        Status, Pause, Resume, Step { steps: u64 }, Reset { keep_clock: bool }, Snapshot,
        Restore { snapshot: Value }, Inject { fault: Fault }, Clear { id: Option<u32> }, Stop
    } }
    implements! { Request: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Seat {
        name: String, period: Nanos, required: bool, timeout: Duration, on_silence: Policy,
        link: Link, settings: Value
    } }
    implements! { Seat: Clone + Debug + PartialEq + Send + Sync }
    implements! { Setup: Debug + Send + Sync }
    members! { Setup {
        interface: fn(&Setup) -> &Interface, period: fn(&Setup) -> Nanos,
        settings: fn(&Setup) -> &Value
    } }
    literal! { Status {
        paused: bool, tick: u64, time: f64, clock: f64, epoch: u64, trace_hash: String,
        waiting_for: Vec<String>, faults: Vec<FaultStatus>, counters: Counters
    } }
    implements! { Status:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    items! {
        DEFAULT_ENDPOINT => &str,
        claim_cpu => fn(Option<usize>, Option<u8>) -> Result<(), BridgeError>,
        is_link_fault => fn(&str) -> bool,
        run_controller => fn(&str, &Network, Duration, Build<'_>) -> Result<(), BridgeError>
    }
}

fn generic()
where
    Counters: Default,
{
    implements! { Counters: DeserializeOwned }
}

fn generic_2()
where
    Link: Default,
{
    implements! { Link: DeserializeOwned }
}

fn generic_3<'a>() {
    alias! { Build<'a> =
        Box<dyn FnOnce(&mut Setup) -> Result<Box<dyn Controller>, BridgeError> + 'a>
    }
    implements! { Tick<'a>: Debug + Send + Sync }
    members! { Tick<'a> {
        tick: fn(&Tick<'a>) -> u64, time: fn(&Tick<'a>) -> Nanos, clock: fn(&Tick<'a>) -> Nanos,
        epoch: fn(&Tick<'a>) -> u64, age: fn(&Tick<'a>) -> Nanos, get: fn(&Tick<'a>, Output) -> f64,
        set: fn(&mut Tick<'a>, Input, f64), unset: fn(&mut Tick<'a>, Input)
    } }
}

fn generic_4<F: FnMut(&mut Tick<'_>) + Send>() {
    implements! { F: Controller }
}

fn generic_5<It: Controller>() {
    members! { It { control: fn(&mut It, &mut Tick<'_>) } }
}

fn setup_outputs(a: &Setup, b: &[impl AsRef<str>]) -> Result<Vec<Output>, BridgeError> {
    Setup::outputs(a, b)
}

fn setup_claim(a: &mut Setup, b: &[impl AsRef<str>]) -> Result<Vec<Input>, BridgeError> {
    Setup::claim(a, b)
}

fn call_link_fault_sites(a: &str, b: Nanos) -> impl Iterator<Item = FaultSite> {
    link_fault_sites(a, b)
}

#[derive(Clone, Default)]
struct UsersController;

impl Controller for UsersController {
    fn control(&mut self, _: &mut Tick<'_>) {
        crate::macros::any()
    }
}
