//! Decodes and validates each message to a controller, on the thread that received it.

use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;

use super::lock;
use super::spin_wait::SpinReceiver;
use crate::frame::{self, Header, Kind};
use crate::messages::{Description, Join, JoinReply, MAX_JOIN_BYTES, decode};

/// The newest message of each kind. A slow controller skips the states in between.
#[derive(Default)]
pub struct Mail {
    pub state: Option<(Header, Vec<f64>)>,
    /// A request for the controller's memory.
    pub save: Option<Header>,
    pub join_reply: Option<JoinReply>,
    /// The text of an end frame, which is empty if the run ended normally.
    pub end: Option<String>,
}

/// Holds the [`Mail`] that the controller's thread has not read yet.
pub struct Mailbox {
    run: u64,
    token: u64,
    outputs: usize,
    mail: Mutex<Mail>,
    wakeup: mpsc::SyncSender<()>,
}

/// The controller thread's end of a [`Mailbox`].
pub struct MailboxReader {
    pub mailbox: Arc<Mailbox>,
    wakeup: SpinReceiver<()>,
}

impl MailboxReader {
    /// An empty mailbox for the controller that sends `join` to `twin`.
    pub fn new(twin: &Description, join: &Join) -> Self {
        let (sender, receiver) = mpsc::sync_channel(1);
        let mailbox = Mailbox {
            run: twin.run,
            token: join.token,
            outputs: twin.interface.outputs.len(),
            mail: Mutex::default(),
            wakeup: sender,
        };
        Self {
            mailbox: Arc::new(mailbox),
            wakeup: SpinReceiver::new(receiver),
        }
    }

    /// Waits for a message until `deadline`, and empties the mailbox.
    pub fn receive(&mut self, deadline: Instant) -> Mail {
        self.wakeup.receive(deadline);
        std::mem::take(&mut *lock(&self.mailbox.mail))
    }
}

impl Mailbox {
    fn post(&self, change: impl FnOnce(&mut Mail)) {
        change(&mut lock(&self.mail));
        let _ = self.wakeup.try_send(());
    }

    /// Handles the reply to a join request.
    pub fn on_join_reply(&self, bytes: &[u8]) {
        self.post(|mail| mail.join_reply = decode(bytes, MAX_JOIN_BYTES).ok());
    }

    /// Handles a frame. Probes are echoed here, through `send`, so that a controller keeps its
    /// slot during a long computation.
    pub fn on_frame(&self, bytes: &[u8], send: impl FnOnce(Vec<u8>)) {
        let Ok((header, body)) = frame::parse(bytes) else {
            return;
        };
        let echo = Header {
            kind: Kind::Probe,
            ..header
        };
        match header.kind {
            _ if (header.run, header.token) != (self.run, self.token) => {}
            Kind::State | Kind::Resume if body.len() == 8 * self.outputs => self.post(|mail| {
                let unread = mail.state.as_ref();
                if unread.is_none_or(|(older, _)| older.sequence() < header.sequence()) {
                    mail.state = Some((header, frame::values(body)));
                }
            }),
            Kind::Save => self.post(|mail| mail.save = Some(header)),
            Kind::Probe => send(echo.with_text("")),
            Kind::End => {
                send(echo.with_text(""));
                self.post(|mail| mail.end = Some(String::from_utf8_lossy(body).into_owned()));
            }
            _ => {}
        }
    }
}
