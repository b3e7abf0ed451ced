//! A lock-step tick between two processes, compared with raw round trips of the same size.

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

type BenchResult<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// About the signals of a six-joint arm, with position, velocity and acceleration commanded.
const OUTPUTS: usize = 128;
const INPUTS: usize = 18;
/// The sizes of the frames that carry them.
const STATE_BYTES: usize = 72 + 8 * OUTPUTS;
const COMMAND_BYTES: usize = 72 + 16 * INPUTS;
const STEP: Nanos = Nanos::from_millis(1);
/// The five measurements are interleaved in slices of this length, so that they see the same load.
const SLICE: Duration = Duration::from_millis(25);
const SLICES: usize = 41;
const TIMEOUT: Duration = Duration::from_secs(5);

/// The median time of a tick and of a raw round trip on each Zenoh transport, and of one on TCP,
/// in µs. `tick_us` is what a local Rust controller gets by default: the low-latency session.
pub fn measure() -> Result<Value, Error> {
    compare().map_err(failed)
}

/// The peer process: two controllers, two Zenoh echoes and a TCP echo, at the endpoints in `args`.
pub fn peer(args: &[String]) -> Result<(), Error> {
    echo(args).map_err(failed)
}

fn failed(error: Box<dyn std::error::Error + Send + Sync>) -> Error {
    Error::Aborted(format!("the bridge benchmark failed: {error}"))
}

/// Kills the peer process on drop.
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
    let slot = ControllerSlot {
        name: "echo".to_owned(),
        period: STEP,
        required: true,
        timeout: TIMEOUT,
        on_silence: Policy::Abort,
        link: Link::default(),
        settings: Value::Null,
    };
    Hub::new(
        interface,
        STEP,
        0,
        vec![slot],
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
    fn open(config_file: Option<PathBuf>) -> BenchResult<Self> {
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

    fn round_trip(&mut self) -> BenchResult<()> {
        let (tick, time) = (self.tick, STEP * self.tick);
        let (timestamp, outputs) = (
            Timestamp {
                tick,
                time,
                clock: time,
            },
            [tick as f64; OUTPUTS],
        );
        while !self
            .hub
            .exchange(timestamp, &outputs, None, &mut self.commands)
        {}
        self.tick += 1;
        match self.commands.get(INPUTS - 1) {
            Some(last) if last.value == outputs[0] => Ok(()),
            _ => Err("the controller did not answer".into()),
        }
    }
}

/// One end of a raw Zenoh link, with an express publisher at the bridge's priority.
struct RawLink {
    session: Session,
    publisher: Publisher<'static>,
}

impl RawLink {
    /// `side` is `listen` or `connect`.
    fn open(side: &str, endpoint: &str, low_latency: bool, key: &'static str) -> BenchResult<Self> {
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

    fn await_subscriber(&self) -> BenchResult<()> {
        poll_until(|| {
            self.publisher
                .matching_status()
                .wait()
                .ok()?
                .matching()
                .then_some(())
        })
    }
}

/// The end that sends a state-sized message, and waits for a command-sized reply.
struct Pinger {
    link: RawLink,
    endpoint: String,
    pongs: mpsc::Receiver<()>,
}

impl Pinger {
    fn open(low_latency: bool) -> BenchResult<Self> {
        let endpoint = format!("tcp/{}", TcpListener::bind("127.0.0.1:0")?.local_addr()?);
        let link = RawLink::open("listen", &endpoint, low_latency, "ping")?;
        let (sender, pongs) = mpsc::channel();
        link.session
            .declare_subscriber("pong")
            .callback(move |_| _ = sender.send(()))
            .background()
            .wait()?;
        Ok(Self {
            link,
            endpoint,
            pongs,
        })
    }

    fn round_trip(&self) -> BenchResult<()> {
        self.link.publisher.put(vec![0_u8; STATE_BYTES]).wait()?;
        Ok(self.pongs.recv_timeout(TIMEOUT)?)
    }
}

/// The other end. As in Zenoh's own latency test, it replies directly from the callback.
fn ponger(endpoint: &str, low_latency: bool) -> BenchResult<Session> {
    let link = RawLink::open("connect", endpoint, low_latency, "pong")?;
    link.await_subscriber()?;
    let RawLink { session, publisher } = link;
    let response = move |_| _ = publisher.put(vec![0_u8; COMMAND_BYTES]).wait();
    session
        .declare_subscriber("ping")
        .callback(response)
        .background()
        .wait()?;
    Ok(session)
}

/// Repeats `attempt` until it returns a value, or the timeout expires.
fn poll_until<T>(mut attempt: impl FnMut() -> Option<T>) -> BenchResult<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Some(value) => return Ok(value),
            None if start.elapsed() > TIMEOUT => {
                return Err("timed out waiting for the peer process".into());
            }
            None => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

/// The mean time of the round trips in one time slice, in µs.
fn time_slice(mut round_trip: impl FnMut() -> BenchResult<()>) -> BenchResult<f64> {
    // A warm-up round trip wakes threads that slept during the other measurements.
    round_trip()?;
    let (start, mut trips) = (Instant::now(), 0.0);
    while start.elapsed() < SLICE {
        round_trip()?;
        trips += 1.0;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / trips)
}

fn compare() -> BenchResult<Value> {
    // A twin with a config file, even an empty one, opens no low-latency session.
    let mut config = tempfile::NamedTempFile::new()?;
    config.write_all(b"{}")?;
    let mut fast = Ticker::open(None)?;
    let mut ordinary = Ticker::open(Some(config.path().to_owned()))?;
    let (plain, low_latency) = (Pinger::open(false)?, Pinger::open(true)?);
    let listener = TcpListener::bind("127.0.0.1:0")?;

    let mut command = Command::new(std::env::current_exe()?);
    command
        .arg("bench-peer")
        .args(fast.endpoints.iter().chain(&ordinary.endpoints))
        .args([&plain.endpoint, &low_latency.endpoint]);
    command
        .arg(listener.local_addr()?.to_string())
        .stdout(Stdio::null());
    let _peer = Peer(command.spawn()?);
    for Ticker { hub, .. } in [&mut fast, &mut ordinary] {
        poll_until(|| hub.absent().is_empty().then_some(()))?;
    }
    plain.link.await_subscriber()?;
    low_latency.link.await_subscriber()?;
    let (mut tcp, _) = listener.accept()?;
    tcp.set_nodelay(true)?;
    tcp.set_read_timeout(Some(TIMEOUT))?;

    let mut times = [const { Vec::new() }; 5];
    for _ in 0..SLICES {
        times[0].push(time_slice(|| fast.round_trip())?);
        times[1].push(time_slice(|| low_latency.round_trip())?);
        times[2].push(time_slice(|| ordinary.round_trip())?);
        times[3].push(time_slice(|| plain.round_trip())?);
        times[4].push(time_slice(|| {
            tcp.write_all(&[0; STATE_BYTES])?;
            Ok(tcp.read_exact(&mut [0; COMMAND_BYTES])?)
        })?);
    }
    fast.hub.finish(None);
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

fn echo(args: &[String]) -> BenchResult<()> {
    let [fast, ordinary, plain, low_latency, tcp_address] = args else {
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
        control(fast).and(other.join().unwrap_or(Err("a controller crashed".into())))
    })
}

fn control(endpoint: &str) -> BenchResult<()> {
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
    Ok(run_controller("echo", &network, TIMEOUT, Box::new(build))?)
}
