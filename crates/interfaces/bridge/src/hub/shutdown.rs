//! The end of a run.

use std::time::{Duration, Instant};

use super::Hub;
use crate::frame::{Header, Kind};
use crate::slot::Binding;
use crate::transport::Incoming;

/// How long the end of a run waits for controllers to confirm it, and for observers to leave.
const END_TIMEOUT: Duration = Duration::from_millis(500);
/// The interval at which the end frame is resent until then.
const REPEAT_INTERVAL: Duration = Duration::from_millis(100);
/// The interval between checks of whether the observers have left.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

impl Hub {
    /// Tells controllers and observers that the run is over, and why if it was `aborted`.
    /// Requests can still be answered until [`finish`](Self::finish).
    pub fn announce_end(&mut self, aborted: Option<&str>) {
        let is_repeat = std::mem::replace(&mut self.has_announced_end, true);
        let Some(server) = self.server.as_mut().filter(|_| !is_repeat) else {
            return;
        };
        let _span = tracing::debug_span!("end", run = self.run, aborted).entered();
        let text = aborted
            .map(|reason| format!("the run aborted: {reason}"))
            .unwrap_or_default();
        let end = |token| Header::new(Kind::End, self.run, token).with_text(&text);
        let mut unconfirmed = Vec::new();
        for (index, slot) in self.slots.iter().enumerate() {
            match &slot.binding {
                Binding::Remote(peer) => unconfirmed.push((index, peer.token)),
                Binding::Lost(token) => server.transport.send(index, end(*token)),
                Binding::Vacant | Binding::Local(_) => {}
            }
        }
        let (start, mut sent) = (Instant::now(), None::<Instant>);
        while (server.transport.has_observers() || !unconfirmed.is_empty())
            && start.elapsed() < END_TIMEOUT
        {
            if sent.is_none_or(|sent| sent.elapsed() >= REPEAT_INTERVAL) {
                sent = Some(Instant::now());
                for &(index, token) in &unconfirmed {
                    server.transport.send(index, end(token));
                }
                server.end_samples(end);
            }
            let confirmed = match server.transport.receive(Instant::now() + POLL_INTERVAL) {
                Some(Incoming::Frame(_, header, _)) if header.kind == Kind::Probe => header.token,
                Some(Incoming::Presence { token, is_present }) if !is_present => token,
                _ => continue,
            };
            unconfirmed.retain(|&(_, token)| token != confirmed);
        }
        tracing::debug!(
            unconfirmed = unconfirmed.len(),
            "announced the end of the run"
        );
    }

    /// [Announces the end](Self::announce_end) unless that is already done, and disconnects.
    pub fn finish(mut self, aborted: Option<&str>) {
        self.announce_end(aborted);
        if let Some(server) = self.server.take() {
            server.close();
        }
    }
}
