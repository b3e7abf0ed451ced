//! A controller in a process of its own.

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use twinstep_sim::Nanos;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::query::ConsolidationMode;

use crate::connection::{Connection, QUERY_TIME, RETRY};
use crate::controller::Hosted;
use crate::frame::{self, Header, Kind};
use crate::hub::find_seat;
use crate::messages::{
    Join, LARGEST_JOIN, LARGEST_MESSAGE, SeatSettings, Verdict, decode, encode, random_id,
};
use crate::network::check_name;
use crate::reception::lock;
use crate::waiter::Waiter;
use crate::{BridgeError, Build, Network};

/// How long a seated controller hears nothing before it asks whether it still has its seat.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// The longest that the largest settings may take over a slow link.
const SETTINGS_TIME: Duration = Duration::from_secs(60);
/// The bytes in a state up to which the twin's shortcut is safe. Before the link to a frozen
/// controller times out, the twin sends it some 110 states, which must fit a loopback socket.
const SMALL_MESSAGE: usize = 8 << 10;

/// The newest of each kind of message. A controller that is slow skips the states between.
#[derive(Default)]
struct Mail {
    state: Option<(Header, Vec<f64>)>,
    verdict: Option<Verdict>,
    end: Option<String>,
}

/// What Zenoh's threads share with the controller's.
struct Mailbox {
    run: u64,
    token: u64,
    outputs: usize,
    mail: Mutex<Mail>,
    bell: mpsc::SyncSender<()>,
    commands: Publisher<'static>,
}

/// Orders states in time.
fn rank(header: &Header) -> (u64, u64) {
    (header.epoch, header.moment.tick)
}

impl Mailbox {
    fn post(&self, change: impl FnOnce(&mut Mail)) {
        change(&mut lock(&self.mail));
        let _ = self.bell.try_send(());
    }

    /// A frame that cannot go out is lost, as on any link: the twin asks again.
    fn send(&self, frame: impl Into<ZBytes>) {
        let _ = self.commands.put(frame).wait();
    }

    /// Probes are echoed from here, so that a long computation does not cost the seat.
    fn receive(&self, bytes: &[u8]) {
        let Ok((header, body)) = frame::parse(bytes) else {
            return;
        };
        let echo = || {
            self.send(
                Header {
                    kind: Kind::Probe,
                    ..header
                }
                .with_text(""),
            )
        };
        match header.kind {
            _ if (header.run, header.token) != (self.run, self.token) => {}
            Kind::State if body.len() == 8 * self.outputs => self.post(|mail| {
                if mail
                    .state
                    .as_ref()
                    .is_none_or(|(older, _)| rank(older) < rank(&header))
                {
                    mail.state = Some((header, frame::values(body)));
                }
            }),
            Kind::Probe => echo(),
            Kind::End => {
                echo();
                self.post(|mail| mail.end = Some(String::from_utf8_lossy(body).into_owned()));
            }
            _ => {}
        }
    }
}

/// Joins the twin as the controller called `name`, and controls it until the run ends.
///
/// `patience` bounds the search for the twin, and any later time without a word from it. Within
/// it, a broken link is made again and the controller rejoins by itself. The controller runs on
/// the calling thread, once for each tick even if its state arrives twice.
pub fn run_controller(
    name: &str,
    network: &Network,
    patience: Duration,
    build: Build,
) -> Result<(), BridgeError> {
    check_name("controller", name)?;
    let (main, twin) = Connection::find(network, patience)?;
    let patience = patience.max(QUERY_TIME);
    let index = find_seat(name, twin.seats.iter().map(|seat| seat.name.as_str()))?;
    let (period, interface) = (Nanos(twin.seats[index].period_ns), Arc::new(twin.interface));
    let settings = fetch_settings(&main, name, patience)?;
    let hosted = Hosted::build(name, Arc::clone(&interface), period, settings, build)?;

    let inputs = hosted
        .claims
        .iter()
        .map(|&input| interface.inputs[input as usize].name.clone());
    let token = random_id();
    let join = encode(&Join {
        run: twin.run,
        name: name.to_owned(),
        token,
        inputs: inputs.collect(),
    });
    let is_small = join.len().max(8 * interface.outputs.len()) <= SMALL_MESSAGE;
    let shortcut = twin.shortcut.filter(|_| is_small);
    let shortcut = shortcut.and_then(|shortcut| main.take_shortcut(network, shortcut));
    let connection = shortcut.as_ref().unwrap_or(&main);
    let presence = connection.key(&format!("presence/{token}"));
    let presence = connection
        .session
        .liveliness()
        .declare_token(presence)
        .wait();
    let _presence = presence.map_err(BridgeError::zenoh)?;

    let (bell, rings) = mpsc::sync_channel(1);
    let commands = connection.express_publisher(&format!("command/{name}"));
    let mailbox = Arc::new(Mailbox {
        run: twin.run,
        token,
        outputs: interface.outputs.len(),
        mail: Mutex::default(),
        bell,
        commands: commands.map_err(BridgeError::zenoh)?,
    });
    let receiver = Arc::downgrade(&mailbox);
    let states = connection
        .session
        .declare_subscriber(connection.key(&format!("state/{name}")));
    let states = states.callback(move |sample| {
        if let Some(mailbox) = receiver.upgrade() {
            mailbox.receive(&sample.payload().to_bytes());
        }
    });
    states.background().wait().map_err(BridgeError::zenoh)?;

    Client {
        main: &main,
        connection,
        mailbox,
        join,
        hosted,
        answered: None,
        commands: Vec::new(),
    }
    .run(&rings, patience)
}

fn fetch_settings(
    connection: &Connection,
    name: &str,
    patience: Duration,
) -> Result<serde_json::Value, BridgeError> {
    let (start, leaf) = (Instant::now(), format!("settings/{name}"));
    while start.elapsed() < patience {
        if let Some(answer) = connection
            .query(&leaf, ZBytes::new(), patience.min(SETTINGS_TIME))?
            .first()
        {
            return Ok(decode::<SeatSettings<_>>(answer, LARGEST_MESSAGE)?.settings);
        }
        std::thread::sleep(RETRY);
    }
    Err(connection.vanished(start.elapsed()))
}

struct Client<'a> {
    /// The session by which the twin was found, and the one for frames, which may be the same.
    main: &'a Connection,
    connection: &'a Connection,
    mailbox: Arc<Mailbox>,
    join: ZBytes,
    hosted: Hosted,
    /// The header and the entries of the latest command.
    answered: Option<Header>,
    commands: Vec<twinstep_sim::Command>,
}

impl Client<'_> {
    fn run(mut self, rings: &mpsc::Receiver<()>, patience: Duration) -> Result<(), BridgeError> {
        let mut waiter = Waiter::default();
        // The time without a word from the twin, and the length of it at which to ask for the seat.
        let (mut quiet, mut ask_at) = (Duration::ZERO, Duration::ZERO);
        loop {
            if quiet >= ask_at {
                self.ask_for_seat()?;
                ask_at = quiet + HEARTBEAT;
            }
            let start = Instant::now();
            waiter.receive(rings, start + (ask_at - quiet));
            // Capped, so that a process that was stopped does not blame the twin on waking.
            quiet += start.elapsed().min(2 * HEARTBEAT);
            let mail = std::mem::take(&mut *lock(&self.mailbox.mail));
            match mail.end {
                Some(text) if text.is_empty() => return Ok(()),
                Some(text) => return Err(BridgeError::Aborted(text)),
                None => {}
            }
            if let Some(Verdict { seated, error }) = mail.verdict {
                error.map_or(Ok(()), |text| Err(BridgeError::Refused(text)))?;
                (quiet, ask_at) = (Duration::ZERO, if seated { HEARTBEAT } else { RETRY });
            }
            if let Some((state, outputs)) = mail.state {
                self.answer(&state, &outputs);
                (quiet, ask_at) = (Duration::ZERO, HEARTBEAT);
            }
            if quiet >= 2 * HEARTBEAT {
                let start = Instant::now();
                self.main.check_run(self.mailbox.run, HEARTBEAT)?;
                quiet += start.elapsed().min(2 * HEARTBEAT);
            }
            if quiet > patience {
                return Err(self.connection.vanished(quiet));
            }
        }
    }

    fn answer(&mut self, state: &Header, outputs: &[f64]) {
        if self
            .answered
            .as_ref()
            .is_none_or(|answered| rank(answered) < rank(state))
        {
            self.hosted.control(state, outputs, &mut self.commands);
            self.answered = Some(Header {
                kind: Kind::Command,
                ..*state
            });
        }
        if let Some(header) = self
            .answered
            .filter(|answered| rank(answered) == rank(state))
        {
            self.mailbox.send(header.with_commands(&self.commands));
        }
    }

    fn ask_for_seat(&self) -> Result<(), BridgeError> {
        let mailbox = Arc::downgrade(&self.mailbox);
        let query = self.connection.session.get(self.connection.key("join"));
        let query = query.payload(self.join.clone()).timeout(QUERY_TIME);
        let query = query
            .consolidation(ConsolidationMode::None)
            .callback(move |reply| {
                if let (Some(mailbox), Ok(answer)) = (mailbox.upgrade(), reply.result()) {
                    mailbox.post(|mail| mail.verdict = decode(answer.payload(), LARGEST_JOIN).ok());
                }
            });
        query.wait().map_err(BridgeError::zenoh)
    }
}
