//! A lock-step tick between two processes, beside bare round trips of the same size.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::Error;
use twinstep_bridge::{
    ControllerSlot, Hub, Link, Network, Policy, Setup, Tick, Timestamp, run_controller,
};
use twinstep_sim::{Interface, Nanos, Signal};
use zenoh::pubsub::Publisher;
use zenoh::qos::Priority;
use zenoh::{Session, Wait};

use super::median;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// About the signals of a six-joint arm, with position, velocity and acceleration commanded.
const OUTPUTS: usize = 128;
const INPUTS: usize = 18;
/// The sizes of the frames that carry them.
const STATE_BYTES: usize = 72 + 8 * OUTPUTS;
const COMMAND_BYTES: usize = 72 + 16 * INPUTS;
const STEP: Nanos = Nanos::from_millis(1);
/// The five take turns of this length, so that they meet the same load.
const TURN: Duration = Duration::from_millis(25);
const TURNS: usize = 41;
const PATIENCE: Duration = Duration::from_secs(5);

/// The median time of a tick and of a bare round trip on each Zenoh transport, and of one on TCP,
/// in µs. `tick_us` is what a local Rust controller gets by default: the low-latency shortcut.
pub fn measure() -> Result<Value, Error> {
    compare().map_err(failed)
}

/// The other process: two controllers, two Zenoh echoes and a TCP echo, at the endpoints in `args`.
pub fn peer(args: &[String]) -> Result<(), Error> {
    echo(args).map_err(failed)
}

fn failed(error: Box<dyn std::error::Error + Send + Sync>) -> Error {
    Error::Aborted(format!("the bridge benchmark failed: {error}"))
}

/// Ends the other process, however the measurement ends.
struct Peer(Child);

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|index| format!("{prefix}{index}")).collect()
}

fn hub() -> Hub {
    let signal = |name| Signal {
        name,
        unit: String::new(),
        description: String::new(),
    };
    let interface = Interface {
        inputs: names("in", INPUTS).into_iter().map(signal).collect(),
        outputs: names("out", OUTPUTS).into_iter().map(signal).collect(),
        ..Interface::default()
    };
    let seat = ControllerSlot {
        name: "echo".to_owned(),
        period: STEP,
        required: true,
        timeout: PATIENCE,
        on_silence: Policy::Abort,
        link: Link::default(),
        settings: Value::Null,
    };
    Hub::new(
        interface,
        STEP,
        0,
        vec![seat],
        crossbeam_channel::bounded(0).0,
    )
}

/// The twin's end of a lock-step loop.
struct Ticker {
    hub: Hub,
    endpoints: Vec<String>,
    tick: u64,
    commands: Vec<twinstep_sim::Command>,
}

impl Ticker {
    fn open(config_file: Option<PathBuf>) -> Outcome<Self> {
        let (mut hub, listen) = (hub(), vec!["tcp/127.0.0.1:0".to_owned()]);
        let endpoints = hub.open(&Network {
            listen,
            config_file,
            ..Network::default()
        })?;
        Ok(Self {
            hub,
            endpoints,
            tick: 0,
            commands: Vec::new(),
        })
    }

    fn round_trip(&mut self) -> Outcome<()> {
        let (tick, time) = (self.tick, STEP * self.tick);
        let (moment, outputs) = (
            Timestamp {
                tick,
                time,
                clock: time,
            },
            [tick as f64; OUTPUTS],
        );
        while !self
            .hub
            .exchange(moment, &outputs, None, &mut self.commands)
        {}
        self.tick += 1;
        match self.commands.get(INPUTS - 1) {
            Some(last) if last.value == outputs[0] => Ok(()),
            _ => Err("the controller did not answer".into()),
        }
    }
}

/// One end of a bare Zenoh link, with an express publisher at the bridge's priority.
struct Bare {
    session: Session,
    publisher: Publisher<'static>,
}

impl Bare {
    /// `side` is `listen` or `connect`.
    fn open(side: &str, endpoint: &str, low_latency: bool, key: &'static str) -> Outcome<Self> {
        let mut config = json!({
            "listen": {"endpoints": []},
            "scouting": {"multicast": {"enabled": false}, "gossip": {"enabled": false}},
            "transport": {"unicast": {"lowlatency": low_latency, "qos": {"enabled": !low_latency}}},
        });
        config[side] = json!({"endpoints": [endpoint]});
        let session = zenoh::open(zenoh::Config::from_json5(&config.to_string())?).wait()?;
        let publisher = session
            .declare_publisher(key)
            .express(true)
            .priority(Priority::RealTime)
            .wait()?;
        Ok(Self { session, publisher })
    }

    fn await_subscriber(&self) -> Outcome<()> {
        patiently(|| {
            self.publisher
                .matching_status()
                .wait()
                .ok()?
                .matching()
                .then_some(())
        })
    }
}

/// The end that sends a state's worth of bytes, and waits for a command's worth.
struct Pinger {
    bare: Bare,
    endpoint: String,
    pongs: mpsc::Receiver<()>,
}

impl Pinger {
    fn open(low_latency: bool) -> Outcome<Self> {
        let endpoint = format!("tcp/{}", TcpListener::bind("127.0.0.1:0")?.local_addr()?);
        let bare = Bare::open("listen", &endpoint, low_latency, "ping")?;
        let (sender, pongs) = mpsc::channel();
        bare.session
            .declare_subscriber("pong")
            .callback(move |_| _ = sender.send(()))
            .background()
            .wait()?;
        Ok(Self {
            bare,
            endpoint,
            pongs,
        })
    }

    fn round_trip(&self) -> Outcome<()> {
        self.bare.publisher.put(vec![0_u8; STATE_BYTES]).wait()?;
        Ok(self.pongs.recv_timeout(PATIENCE)?)
    }
}

/// The other end. As in Zenoh's own latency test, it answers from the callback, with no hand-over.
fn ponger(endpoint: &str, low_latency: bool) -> Outcome<Session> {
    let bare = Bare::open("connect", endpoint, low_latency, "pong")?;
    bare.await_subscriber()?;
    let Bare { session, publisher } = bare;
    let answer = move |_| _ = publisher.put(vec![0_u8; COMMAND_BYTES]).wait();
    session
        .declare_subscriber("ping")
        .callback(answer)
        .background()
        .wait()?;
    Ok(session)
}

/// Repeats `attempt` until it gives something.
fn patiently<T>(mut attempt: impl FnMut() -> Option<T>) -> Outcome<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Some(value) => return Ok(value),
            None if start.elapsed() > PATIENCE => return Err("the other process is silent".into()),
            None => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

/// The mean time of the round trips in one turn, in µs.
fn turn(mut round_trip: impl FnMut() -> Outcome<()>) -> Outcome<f64> {
    // The first wakes threads that have slept through the others' turns.
    round_trip()?;
    let (start, mut trips) = (Instant::now(), 0.0);
    while start.elapsed() < TURN {
        round_trip()?;
        trips += 1.0;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / trips)
}

fn compare() -> Outcome<Value> {
    // A twin with a config file, even an empty one, opens no shortcut.
    let mut config = tempfile::NamedTempFile::new()?;
    config.write_all(b"{}")?;
    let mut shortcut = Ticker::open(None)?;
    let mut ordinary = Ticker::open(Some(config.path().to_owned()))?;
    let (plain, low_latency) = (Pinger::open(false)?, Pinger::open(true)?);
    let listener = TcpListener::bind("127.0.0.1:0")?;

    let mut command = Command::new(std::env::current_exe()?);
    command
        .arg("bench-peer")
        .args(shortcut.endpoints.iter().chain(&ordinary.endpoints))
        .args([&plain.endpoint, &low_latency.endpoint]);
    command
        .arg(listener.local_addr()?.to_string())
        .stdout(Stdio::null());
    let _peer = Peer(command.spawn()?);
    for Ticker { hub, .. } in [&mut shortcut, &mut ordinary] {
        patiently(|| hub.absent().is_empty().then_some(()))?;
    }
    plain.bare.await_subscriber()?;
    low_latency.bare.await_subscriber()?;
    let (mut tcp, _) = listener.accept()?;
    tcp.set_nodelay(true)?;
    tcp.set_read_timeout(Some(PATIENCE))?;

    let mut times = [const { Vec::new() }; 5];
    for _ in 0..TURNS {
        times[0].push(turn(|| shortcut.round_trip())?);
        times[1].push(turn(|| low_latency.round_trip())?);
        times[2].push(turn(|| ordinary.round_trip())?);
        times[3].push(turn(|| plain.round_trip())?);
        times[4].push(turn(|| {
            tcp.write_all(&[0; STATE_BYTES])?;
            Ok(tcp.read_exact(&mut [0; COMMAND_BYTES])?)
        })?);
    }
    shortcut.hub.finish(None);
    ordinary.hub.finish(None);
    let [tick, low_latency_ping, ordinary_tick, ping, tcp_ping] = times.map(median);
    Ok(json!({
        "tick_us": tick,
        "ordinary_tick_us": ordinary_tick,
        "zenoh_ping_us": ping,
        "zenoh_low_latency_ping_us": low_latency_ping,
        "tcp_ping_us": tcp_ping,
        "tick_over_zenoh_low_latency": tick / low_latency_ping,
        "ordinary_tick_over_zenoh": ordinary_tick / ping,
        "tick_over_tcp": tick / tcp_ping,
    }))
}

fn echo(args: &[String]) -> Outcome<()> {
    let [shortcut, ordinary, plain, low_latency, tcp_address] = args else {
        return Err("`twinstep bench bridge` starts this command itself".into());
    };
    let mut tcp = TcpStream::connect(tcp_address)?;
    tcp.set_nodelay(true)?;
    std::thread::spawn(move || {
        while tcp.read_exact(&mut [0; STATE_BYTES]).is_ok()
            && tcp.write_all(&[0; COMMAND_BYTES]).is_ok()
        {}
    });

    let _sessions = (ponger(plain, false)?, ponger(low_latency, true)?);

    std::thread::scope(|scope| {
        let other = scope.spawn(|| control(ordinary));
        control(shortcut).and(other.join().unwrap_or(Err("a controller crashed".into())))
    })
}

fn control(endpoint: &str) -> Outcome<()> {
    let network = Network {
        connect: vec![endpoint.to_owned()],
        ..Network::default()
    };
    let build = |setup: &mut Setup| {
        let outputs = setup.outputs(&names("out", INPUTS))?;
        let inputs = setup.claim(&names("in", INPUTS))?;
        let copy = move |tick: &mut Tick| {
            for (&input, &output) in inputs.iter().zip(&outputs) {
                tick.set(input, tick.get(output));
            }
        };
        Ok(Box::new(copy) as _)
    };
    Ok(run_controller("echo", &network, PATIENCE, Box::new(build))?)
}
