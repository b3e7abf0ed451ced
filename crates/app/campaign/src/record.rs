//! The result of one run, and its encoding in a journal or a pipe.

use std::io::{self, ErrorKind, Read, Write};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::spectrum::Spectrum;

/// How a run ended. The discriminants are stored in journals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Passed = 1,
    /// The run finished, and a check failed.
    Failed = 2,
    /// The twin aborted, as on a non-finite signal.
    Aborted = 3,
    /// The twin's process died, or a controller's.
    Crashed = 4,
    Hung = 5,
    /// The run's values are valid individually, but not in combination.
    Refused = 6,
}

impl Status {
    pub const ALL: [Self; 6] = [
        Self::Passed,
        Self::Failed,
        Self::Aborted,
        Self::Crashed,
        Self::Hung,
        Self::Refused,
    ];

    pub fn from_number(number: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|&it| it as u32 == number)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Aborted => "aborted",
            Self::Crashed => "crashed",
            Self::Hung => "hung",
            Self::Refused => "refused",
        }
    }

    pub fn is_finished(self) -> bool {
        self <= Self::Failed
    }
}

/// A run's results. An unfinished run has no check results, statistics or spectra.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    /// Why the run did not finish, or how a controller failed afterwards. The text is stored in the
    /// tables, so it must be the same on every machine.
    pub reason: Option<String>,
    /// The end of the run's standard error, if there is a `reason`.
    pub log: String,
    pub trace_hash: Option<String>,
    pub simulated_seconds: Option<f64>,
    /// The time at which each fault started, and at which it finally ended.
    pub faults: Vec<[Option<f64>; 2]>,
    /// Whether each check passed, and the value that decided it.
    pub checks: Vec<(bool, Option<f64>)>,
    pub statistics: Vec<Option<f64>>,
    pub spectra: Vec<Spectrum>,
}

impl Outcome {
    pub fn with_reason(reason: String) -> Self {
        Self {
            reason: Some(reason),
            ..Self::default()
        }
    }
}

/// A result as it is stored: a [`Header`], the [`Outcome`] in JSON, and the samples for windows.
pub(super) struct Record {
    pub run: u64,
    pub status: Status,
    json: Vec<u8>,
    pub samples: Vec<u8>,
}

/// Four little-endian `u32`s (run, status and the two lengths), an XXH3 hash of the body, and an
/// XXH3 hash of the preceding header bytes.
pub(super) struct Header {
    pub run: u64,
    pub status: Status,
    lengths: [u32; 2],
    hash: u64,
}

fn damaged() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "a result is damaged")
}

impl Header {
    pub const BYTES: u64 = 32;

    pub fn read(from: &mut impl Read) -> io::Result<Self> {
        let mut bytes = [0; Self::BYTES as usize];
        from.read_exact(&mut bytes)?;
        let word = |index: usize| u32::from_le_bytes(bytes.as_chunks().0[index]);
        let long = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let status = Status::from_number(word(1)).filter(|_| long(3) == xxh3_64(&bytes[..24]));
        Ok(Self {
            run: word(0).into(),
            status: status.ok_or_else(damaged)?,
            lengths: [word(2), word(3)],
            hash: long(2),
        })
    }

    pub fn body_bytes(&self) -> u64 {
        self.lengths.map(u64::from).iter().sum()
    }

    pub fn read_body(&self, from: &mut impl Read) -> io::Result<Record> {
        let mut part = |length: u32| -> io::Result<_> {
            let mut bytes = Vec::new();
            from.take(length.into()).read_to_end(&mut bytes)?;
            Ok(bytes)
        };
        let record = Record {
            run: self.run,
            status: self.status,
            json: part(self.lengths[0])?,
            samples: part(self.lengths[1])?,
        };
        (record.hash() == self.hash)
            .then_some(record)
            .ok_or_else(damaged)
    }
}

impl Record {
    pub fn new(run: u64, status: Status, outcome: &Outcome, samples: Vec<u8>) -> Self {
        Self {
            run,
            status,
            json: serde_json::to_vec(outcome).unwrap_or_default(),
            samples,
        }
    }

    pub fn outcome(&self) -> io::Result<Outcome> {
        Ok(serde_json::from_slice(&self.json)?)
    }

    fn hash(&self) -> u64 {
        let mut hasher = Xxh3Default::new();
        hasher.update(&self.json);
        hasher.update(&self.samples);
        hasher.digest()
    }

    pub fn read(from: &mut impl Read) -> io::Result<Self> {
        Header::read(from)?.read_body(from)
    }

    /// Returns the number of bytes written.
    pub fn write(&self, to: &mut impl Write) -> io::Result<u64> {
        let lengths = [&self.json, &self.samples].map(|part| part.len() as u32);
        let words = [self.run as u32, self.status as u32, lengths[0], lengths[1]];
        let mut bytes = words.map(u32::to_le_bytes).concat();
        bytes.extend(self.hash().to_le_bytes());
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes.extend(&self.json);
        to.write_all(&bytes)?;
        to.write_all(&self.samples)?;
        Ok((bytes.len() + self.samples.len()) as u64)
    }
}
