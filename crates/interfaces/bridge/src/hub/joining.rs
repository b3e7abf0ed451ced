//! Who gets a seat.

use twinstep_sim::suggest;
use zenoh::query::Query;

use super::{Event, Hub};
use crate::controller::{Hosted, add_claims, locate};
use crate::frame::{Header, Kind};
use crate::messages::{Join, Verdict, encode};
use crate::peer::{Contest, Peer};
use crate::seat::Occupant;
use crate::{BridgeError, Build};

impl Hub {
    /// Builds a controller that runs inside this process, in the seat called `name`.
    pub fn seat_local(&mut self, name: &str, build: Build) -> Result<(), BridgeError> {
        let index = self.seat_index(name)?;
        let seat = &self.places[index].seat;
        if !matches!(self.places[index].occupant, Occupant::Vacant) {
            return Err(taken(name));
        }
        let interface = self.interface.clone();
        let hosted = Hosted::build(name, interface, seat.period, seat.settings.clone(), build)?;
        let claims = hosted.claims.clone();
        self.check_owners(index, &claims)?;
        self.places[index].occupy(Occupant::Local(hosted), claims);
        // An exchange that was waiting for this seat begins again, to call the newcomer.
        self.under_way = None;
        Ok(())
    }

    pub(super) fn take_join(&mut self, lane: usize, join: &Join, query: Query) {
        let verdict = match self.seat_remote(lane, join) {
            Ok(seated) => Verdict {
                seated,
                error: None,
            },
            Err(error) => {
                self.warn(format!("refused a controller: {error}"));
                Verdict {
                    seated: false,
                    error: Some(error.to_string()),
                }
            }
        };
        if let Some(port) = &self.port {
            port.reply(query, encode(&verdict));
        }
    }

    /// Returns whether the process has the seat. If not, it is to ask again.
    fn seat_remote(&mut self, lane: usize, join: &Join) -> Result<bool, BridgeError> {
        let Join {
            name,
            token,
            inputs,
            ..
        } = join;
        let index = self.seat_index(name)?;
        match &self.places[index].occupant {
            Occupant::Remote(peer) if peer.token == *token => return Ok(true),
            Occupant::Local(_) => {
                return Err(BridgeError::Refused(format!(
                    "controller `{name}` runs inside the twin's process: join by another name"
                )));
            }
            _ => {}
        }
        let claims = locate(inputs, &self.interface.inputs, "input")?;
        let claims = add_claims(&[], &claims, &self.interface)?;
        self.check_owners(index, &claims)?;
        let timeout = self.places[index].seat.timeout;
        if let Some(peer) = self.places[index].peer() {
            let mut header = Header::new(Kind::Probe, self.run, peer.token);
            match peer.contest(*token, timeout) {
                Contest::Lost => return Err(taken(name)),
                Contest::Open => {
                    header.moment.tick = *token;
                    self.send(index, header.with_text(""));
                    return Ok(false);
                }
                Contest::Won => {
                    let text = format!("another process has taken over as controller `{name}`");
                    self.send(
                        index,
                        Header {
                            kind: Kind::End,
                            ..header
                        }
                        .with_text(&text),
                    );
                }
            }
        }
        self.places[index].occupy(Occupant::Remote(Peer::new(*token)), claims);
        if let Some(port) = &mut self.port {
            port.route(index, lane);
        }
        self.note(Event::Joined { name: name.clone() });
        Ok(true)
    }

    fn seat_index(&self, name: &str) -> Result<usize, BridgeError> {
        let names = self.places.iter().map(|place| place.seat.name.as_str());
        find_seat(name, names)
    }

    fn check_owners(&self, index: usize, claims: &[u32]) -> Result<(), BridgeError> {
        let name = &self.places[index].seat.name;
        for other in self.places.iter().filter(|other| other.seat.name != *name) {
            if let Some(&input) = claims
                .iter()
                .find(|c| other.claims.binary_search(c).is_ok())
            {
                return Err(BridgeError::Refused(format!(
                    "controller `{name}` claims `{}`, which controller `{}` owns: \
                     give each input to one controller",
                    self.interface.inputs[input as usize].name, other.seat.name
                )));
            }
        }
        Ok(())
    }
}

/// The index of `name` among the `names` of the seats.
pub(crate) fn find_seat<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, BridgeError> {
    names
        .clone()
        .position(|known| known == name)
        .ok_or_else(|| {
            let help = suggest(name, names);
            BridgeError::Refused(format!(
                "the scenario has no controller `{name:.64}`: {help}"
            ))
        })
}

fn taken(name: &str) -> BridgeError {
    BridgeError::Refused(format!(
        "controller `{name}` is already running: stop that one first, or join by another name"
    ))
}
