//! The binary frames of each tick, as specified in `docs/reference/protocol.md`.

#[cfg(test)]
mod properties;
#[cfg(test)]
mod target;

use twinstep_sim::{Command, Nanos};

use crate::Timestamp;
use crate::counters::Rejection;

/// The version of the protocol. It changes only if old peers would misread a message.
pub const VERSION: u16 = 1;
/// The maximum size of a header that a later release may send.
pub const MAX_HEADER_BYTES: usize = 256;
/// The size of one entry of a command.
pub const ENTRY_BYTES: usize = 16;

const MAGIC: &[u8; 4] = b"TWST";
const HEADER_BYTES: usize = 72;
const SET: u32 = 0;
const UNSET: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Outputs, to a controller that is due.
    State = 1,
    /// The controller's reply to a state.
    Command = 2,
    /// A liveness check: sent by the twin, echoed by the controller.
    Probe = 3,
    /// The end of the run, or of this controller's part in it. Any text gives the error.
    End = 4,
    /// Outputs, to observers.
    Sample = 5,
    /// Asks a controller for its memory. The tick is the number of the request.
    Save = 6,
    /// A state, before which the controller must fetch and restore its memory.
    Resume = 7,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub kind: Kind,
    pub run: u64,
    /// Identifies the controller's process. In a sample it is the sequence number instead.
    pub token: u64,
    pub epoch: u64,
    pub timestamp: Timestamp,
    /// How long ago the outputs were sampled.
    pub age: Nanos,
}

impl Header {
    /// A header whose epoch, timestamp and age are zero.
    pub fn new(kind: Kind, run: u64, token: u64) -> Self {
        Self {
            kind,
            run,
            token,
            epoch: 0,
            timestamp: Timestamp::default(),
            age: Nanos::ZERO,
        }
    }

    /// The key that orders frames in time.
    pub fn sequence(&self) -> (u64, u64) {
        (self.epoch, self.timestamp.tick)
    }

    fn start(&self, count: usize, item: usize) -> Vec<u8> {
        let Timestamp { tick, time, clock } = self.timestamp;
        let mut frame = Vec::with_capacity(HEADER_BYTES + count * item);
        frame.extend(MAGIC);
        frame.extend(VERSION.to_le_bytes());
        frame.extend((self.kind as u16).to_le_bytes());
        frame.extend((HEADER_BYTES as u32).to_le_bytes());
        frame.extend((count as u32).to_le_bytes());
        for field in [
            self.run, self.token, self.epoch, tick, time.0, clock.0, self.age.0,
        ] {
            frame.extend(field.to_le_bytes());
        }
        frame
    }

    pub fn with_values(&self, values: &[f64]) -> Vec<u8> {
        let mut frame = self.start(values.len(), 8);
        frame.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        frame
    }

    pub fn with_commands(&self, commands: &[Command]) -> Vec<u8> {
        let mut frame = self.start(commands.len(), ENTRY_BYTES);
        for &Command { input, value } in commands {
            let (action, value) = if value.is_nan() {
                (UNSET, 0.0)
            } else {
                (SET, value)
            };
            frame.extend(input.to_le_bytes());
            frame.extend(action.to_le_bytes());
            frame.extend(value.to_le_bytes());
        }
        frame
    }

    pub fn with_text(&self, text: &str) -> Vec<u8> {
        let mut frame = self.start(text.len(), 1);
        frame.extend(text.as_bytes());
        frame
    }
}

/// The `N` bytes at `offset`, which the caller has checked to be there.
fn at<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[offset + index])
}

/// Splits a frame into its header and a body of the length that the header states.
pub fn parse(frame: &[u8]) -> Result<(Header, &[u8]), Rejection> {
    if frame.len() < 6 || !frame.starts_with(MAGIC) {
        return Err(Rejection::Malformed);
    }
    if u16::from_le_bytes(at(frame, 4)) != VERSION {
        return Err(Rejection::WrongVersion);
    }
    if frame.len() < HEADER_BYTES {
        return Err(Rejection::Malformed);
    }
    let (kind, item) = match u16::from_le_bytes(at(frame, 6)) {
        1 => (Kind::State, 8),
        2 => (Kind::Command, ENTRY_BYTES as u64),
        3 => (Kind::Probe, 1),
        4 => (Kind::End, 1),
        5 => (Kind::Sample, 8),
        6 => (Kind::Save, 1),
        7 => (Kind::Resume, 8),
        _ => return Err(Rejection::Malformed),
    };
    let size = u32::from_le_bytes(at(frame, 8)) as usize;
    let count = u64::from(u32::from_le_bytes(at(frame, 12)));
    if !(HEADER_BYTES..=MAX_HEADER_BYTES).contains(&size)
        || frame.len() as u64 != size as u64 + count * item
    {
        return Err(Rejection::Malformed);
    }
    let [run, token, epoch, tick, time, clock, age] =
        std::array::from_fn(|index| u64::from_le_bytes(at(frame, 16 + 8 * index)));
    let timestamp = Timestamp {
        tick,
        time: Nanos(time),
        clock: Nanos(clock),
    };
    Ok((
        Header {
            kind,
            run,
            token,
            epoch,
            timestamp,
            age: Nanos(age),
        },
        &frame[size..],
    ))
}

/// Decodes the body of a state.
pub fn values(body: &[u8]) -> Vec<f64> {
    body.as_chunks()
        .0
        .iter()
        .copied()
        .map(f64::from_le_bytes)
        .collect()
}

/// Decodes the body of a command, sorted by input.
pub fn commands(body: &[u8]) -> Result<Vec<Command>, Rejection> {
    let mut commands = Vec::with_capacity(body.len() / ENTRY_BYTES);
    for entry in body.chunks_exact(ENTRY_BYTES) {
        let value = match (
            u32::from_le_bytes(at(entry, 4)),
            f64::from_le_bytes(at(entry, 8)),
        ) {
            (SET, value) if value.is_finite() => value,
            (SET, _) => return Err(Rejection::NonFinite),
            (UNSET, _) => f64::NAN,
            _ => return Err(Rejection::Malformed),
        };
        commands.push(Command {
            input: u32::from_le_bytes(at(entry, 0)),
            value,
        });
    }
    commands.sort_unstable_by_key(|command| command.input);
    if commands
        .windows(2)
        .any(|pair| pair[0].input == pair[1].input)
    {
        return Err(Rejection::Malformed);
    }
    Ok(commands)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn command_frame() -> (Header, Vec<u8>) {
        let timestamp = Timestamp {
            tick: 4,
            time: Nanos(5),
            clock: Nanos(6),
        };
        let header = Header {
            epoch: 3,
            timestamp,
            age: Nanos(7),
            ..Header::new(Kind::Command, 1, 2)
        };
        let entries = [(9, -0.5), (2, f64::NAN)].map(|(input, value)| Command { input, value });
        (header, header.with_commands(&entries))
    }

    #[test]
    fn a_command_reads_back_in_the_order_of_the_inputs() {
        let (header, frame) = command_frame();
        let (read, body) = parse(&frame).unwrap();
        let entries = commands(body).unwrap();
        assert_eq!(read, header);
        assert!(entries[0].input == 2 && entries[0].value.is_nan());
        assert_eq!(
            entries[1],
            Command {
                input: 9,
                value: -0.5
            }
        );
    }

    #[test]
    fn every_truncation_is_refused_and_no_changed_byte_panics() {
        let (_, frame) = command_frame();
        for index in 0..frame.len() {
            assert_eq!(parse(&frame[..index]), Err(Rejection::Malformed));
            for byte in 0..=255 {
                let mut changed = frame.clone();
                changed[index] = byte;
                let entries = parse(&changed).and_then(|(_, body)| commands(body));
                assert!(
                    entries
                        .unwrap_or_default()
                        .iter()
                        .all(|c| !c.value.is_infinite())
                );
            }
        }
    }

    #[test]
    fn a_longer_header_of_a_later_release_is_skipped() {
        let (header, frame) = command_frame();
        let mut longer = [&frame[..HEADER_BYTES], &[0xff; 8], &frame[HEADER_BYTES..]].concat();
        longer[8] += 8;
        assert_eq!(parse(&longer), Ok((header, &frame[HEADER_BYTES..])));
    }
}
