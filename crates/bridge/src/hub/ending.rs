//! The end of a run.

use std::time::{Duration, Instant};

use super::Hub;
use crate::frame::{Header, Kind};
use crate::reception::Incoming;
use crate::seat::Occupant;

/// How long the end of a run waits for controllers to confirm it.
const FAREWELL: Duration = Duration::from_millis(500);

impl Hub {
    /// Tells controllers and observers that the run is over, and why if it was `aborted`.
    pub fn finish(mut self, aborted: Option<&str>) {
        let Some(port) = self.port.take() else { return };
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
        let start = Instant::now();
        while !unconfirmed.is_empty() && start.elapsed() < FAREWELL {
            for &(index, token) in &unconfirmed {
                port.send(index, end(token).into());
            }
            let until = Instant::now() + FAREWELL / 5;
            while !unconfirmed.is_empty()
                && let Some(left) = until.checked_duration_since(Instant::now())
                && let Ok(message) = self.inbox.1.recv_timeout(left)
            {
                if let Incoming::Frame(
                    seat,
                    Header {
                        kind: Kind::Probe,
                        token,
                        ..
                    },
                    _,
                ) = message
                {
                    unconfirmed.retain(|&waiting| waiting != (seat, token));
                }
            }
        }
        port.close(end(0));
    }
}
