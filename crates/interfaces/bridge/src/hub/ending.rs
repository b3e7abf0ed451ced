//! The end of a run.

use std::time::{Duration, Instant};

use super::Hub;
use crate::frame::{Header, Kind};
use crate::reception::Incoming;
use crate::seat::Occupant;

/// How long the end of a run waits for controllers to confirm it, and for observers to leave.
const FAREWELL: Duration = Duration::from_millis(500);
/// The pause before those that have not are told again.
const REPEAT: Duration = Duration::from_millis(100);
/// How often to look whether the observers have left.
const GLANCE: Duration = Duration::from_millis(5);

impl Hub {
    /// Tells controllers and observers that the run is over, and why if it was `aborted`.
    /// Requests can still be answered until [`finish`](Self::finish).
    pub fn dismiss(&mut self, aborted: Option<&str>) {
        let is_repeat = std::mem::replace(&mut self.is_dismissed, true);
        let Some(port) = self.port.as_ref().filter(|_| !is_repeat) else {
            return;
        };
        let text = aborted
            .map(|reason| format!("the run aborted: {reason}"))
            .unwrap_or_default();
        let end = |token| Header::new(Kind::End, self.run, token).with_text(&text);
        let mut unconfirmed = Vec::new();
        for (index, place) in self.places.iter().enumerate() {
            match &place.occupant {
                Occupant::Remote(peer) => unconfirmed.push((index, peer.token)),
                Occupant::Lost(token) => port.send(index, end(*token).into()),
                Occupant::Vacant | Occupant::Local(_) => {}
            }
        }
        let (start, mut told) = (Instant::now(), None::<Instant>);
        while (port.is_observed() || !unconfirmed.is_empty()) && start.elapsed() < FAREWELL {
            if told.is_none_or(|told| told.elapsed() >= REPEAT) {
                told = Some(Instant::now());
                for &(index, token) in &unconfirmed {
                    port.send(index, end(token).into());
                }
                port.end_samples(end);
            }
            let settled = match self.inbox.1.recv_timeout(GLANCE) {
                Ok(Incoming::Frame(_, header, _)) if header.kind == Kind::Probe => header.token,
                Ok(Incoming::Presence { token, is_present }) if !is_present => token,
                _ => continue,
            };
            unconfirmed.retain(|&(_, token)| token != settled);
        }
    }

    /// [Dismisses](Self::dismiss) everyone, if that is still to do, and leaves the network.
    pub fn finish(mut self, aborted: Option<&str>) {
        self.dismiss(aborted);
        if let Some(port) = self.port.take() {
            port.close();
        }
    }
}
