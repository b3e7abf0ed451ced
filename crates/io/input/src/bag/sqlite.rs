//! One SQLite file of a bag, which rosbag2 gives the tables `topics` and `messages`.

use std::collections::VecDeque;
use std::fmt::{Display, Write};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::pages::{self, Leaves};
use super::{BagMessage, BagTopic, MAX_RECORD_BYTES, Part, Topics};
use crate::InputError;
use rusqlite::{Connection, ErrorCode, OpenFlags};

/// The next rows. A large message stays in the file until it is wanted.
const NEXT_ROWS: &str = "SELECT rowid, topic_id, timestamp, length(data), \
    CASE WHEN length(data) <= 4096 THEN data END \
    FROM messages WHERE rowid > ?1 ORDER BY rowid LIMIT 512";
const TABLES: &str = "SELECT count(*) FROM sqlite_master \
    WHERE type = 'table' AND rootpage > 0 AND name IN ('topics', 'messages')";
const TOPICS: &str = "SELECT id, name, type FROM topics LIMIT 65536";
/// What SQLite keeps beside a database that was not closed.
const JOURNALS: [&str; 2] = ["-wal", "-journal"];
/// Maximum compression ratio of a compressed file.
const MAX_COMPRESSION_RATIO: u64 = 2000;

/// A row of the table `messages`.
pub(super) struct Row {
    pub id: i64,
    pub topic: i64,
    pub time: i64,
    pub size: usize,
    /// None if it has yet to be fetched.
    pub data: Option<Vec<u8>>,
}

pub(super) struct Database {
    part: Part,
    /// The file that is read: the user's, or a copy.
    file: PathBuf,
    connection: Connection,
    pub topics: Topics,
    rows: VecDeque<Row>,
    last_id: i64,
    /// Read in place of the table, once the file is known to be truncated or corrupt.
    leaves: Option<Leaves>,
    _copy: Option<TempDir>,
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// A URI with which SQLite takes no lock on the file, and creates no files beside it.
fn immutable_uri(path: &Path) -> io::Result<String> {
    let mut uri = "file://".to_owned();
    for &byte in fs::canonicalize(path)?.as_os_str().as_encoded_bytes() {
        match byte {
            b'/' => uri.push('/'),
            _ => write!(uri, "%{byte:02X}").map_err(io::Error::other)?,
        }
    }
    Ok(uri + "?immutable=1")
}

/// Decompresses or copies the file to `to`, with its journals: SQLite needs write access to apply
/// them.
fn copy(part: &Part, bytes: impl Read, journals: &[&str], to: &Path) -> io::Result<()> {
    let limit = fs::metadata(&part.path)?.len() * MAX_COMPRESSION_RATIO;
    match io::copy(&mut bytes.take(limit), &mut File::create(to)?) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(error),
        Ok(size) if size == limit => {
            let message = format!("it decompresses to over {MAX_COMPRESSION_RATIO} times its size");
            return Err(io::Error::other(message));
        }
        _ => {}
    }
    for ending in journals {
        let path = with_ending(&part.path, ending);
        crate::protect_input(&path);
        let mut journal = File::open(path)?;
        io::copy(&mut journal, &mut File::create(with_ending(to, ending))?)?;
    }
    Ok(())
}

fn damaged(part: &Part, why: impl Display) -> InputError {
    part.error(format!("the SQLite bag is damaged: {why}"))
        .help("copy it again from its source, or repair it with `sqlite3 FILE .recover`")
}

/// The topics, or None if the database is not a bag.
fn read_topics(connection: &Connection) -> rusqlite::Result<Option<Topics>> {
    // With `writable_schema`, SQLite opens a file that is shorter than its header says.
    connection.execute_batch("PRAGMA writable_schema = ON; PRAGMA trusted_schema = OFF")?;
    if connection.query_row(TABLES, [], |row| row.get::<_, i64>(0))? != 2 {
        return Ok(None);
    }
    let mut statement = connection.prepare(TOPICS)?;
    let topics = statement.query_map([], |row| {
        let (name, kind): (String, String) = (row.get(1)?, row.get(2)?);
        Ok((row.get(0)?, BagTopic::new(&name, &kind)))
    })?;
    topics.collect::<Result<_, _>>().map(Some)
}

impl Database {
    pub fn open(part: Part) -> Result<Self, InputError> {
        let mut journals = JOURNALS.to_vec();
        journals.retain(|ending| {
            let journal = fs::metadata(with_ending(&part.path, ending));
            !part.is_compressed && journal.is_ok_and(|file| file.is_file() && file.len() > 0)
        });
        let copy_failed = |error: io::Error| {
            part.error(format!("cannot make a working copy of the bag: {error}"))
                .help("set TMPDIR to a folder with enough free space")
        };
        let (mut file, mut folder) = (part.path.clone(), None);
        let connection = if part.is_compressed || !journals.is_empty() {
            let made = folder.insert(tempfile::tempdir().map_err(copy_failed)?);
            file = made.path().join("bag.db3");
            copy(&part, part.bytes()?, &journals, &file).map_err(copy_failed)?;
            Connection::open(&file)
        } else {
            let uri = immutable_uri(&file).map_err(|error| damaged(&part, error))?;
            let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
                | OpenFlags::SQLITE_OPEN_URI
                | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            Connection::open_with_flags(uri, flags)
        };
        let connection = connection.map_err(|error| damaged(&part, error))?;
        let topics = read_topics(&connection).map_err(|error| damaged(&part, error))?;
        let topics = topics.ok_or_else(|| {
            part.error("this SQLite file is not a bag: it lacks the tables `topics` and `messages`")
                .help("name a file written by `ros2 bag record`")
        })?;
        let is_short = journals.is_empty() && pages::is_short(&file).unwrap_or(true);
        let mut database = Self {
            part,
            file,
            connection,
            topics,
            rows: VecDeque::new(),
            last_id: i64::MIN,
            leaves: None,
            _copy: folder,
        };
        if is_short {
            database.salvage()?;
        }
        Ok(database)
    }

    pub fn was_cut_off(&self) -> bool {
        self.leaves.is_some()
    }

    fn salvage(&mut self) -> Result<(), InputError> {
        let leaves = Leaves::open(&self.file).map_err(|error| damaged(&self.part, error))?;
        self.leaves = Some(leaves);
        Ok(())
    }

    fn query(&mut self) -> rusqlite::Result<()> {
        let mut statement = self.connection.prepare(NEXT_ROWS)?;
        let mut rows = statement.query([self.last_id])?;
        while let Some(row) = rows.next()? {
            self.rows.push_back(Row {
                id: row.get(0)?,
                topic: row.get(1)?,
                time: row.get(2)?,
                size: usize::try_from(row.get::<_, i64>(3)?).unwrap_or(usize::MAX),
                data: row.get(4)?,
            });
        }
        Ok(())
    }

    /// Reads more rows, and says whether there were any.
    fn fetch(&mut self) -> Result<bool, InputError> {
        if self.leaves.is_none() {
            match self.query() {
                // A damaged tree can lead back to earlier rows, for ever.
                Ok(()) if self.rows.back().is_none_or(|row| row.id > self.last_id) => {
                    return Ok(!self.rows.is_empty());
                }
                Err(error) if error.sqlite_error_code() != Some(ErrorCode::DatabaseCorrupt) => {
                    return Err(damaged(&self.part, error));
                }
                _ => self.salvage()?,
            }
        }
        let rows = &mut self.rows;
        let read = (self.leaves.as_mut()).map_or(Ok(false), |leaves| leaves.read(rows));
        Ok(read.map_err(|error| damaged(&self.part, error))? || !rows.is_empty())
    }

    pub fn next_message(
        &mut self,
        wanted: &impl Fn(&BagTopic) -> bool,
    ) -> Result<Option<BagMessage>, InputError> {
        while !self.rows.is_empty() || self.fetch()? {
            let Some(row) = self.rows.pop_front().filter(|row| row.id > self.last_id) else {
                continue;
            };
            self.last_id = row.id;
            let Some(topic) = self.topics.get(&row.topic).filter(|topic| wanted(topic)) else {
                continue;
            };
            if row.size > MAX_RECORD_BYTES {
                let why = format!("a message is over the limit of {MAX_RECORD_BYTES} bytes");
                return Err(damaged(&self.part, why));
            }
            let fetch = || {
                let sql = "SELECT data FROM messages WHERE rowid = ?1";
                self.connection.query_row(sql, [row.id], |row| row.get(0))
            };
            let data = match row.data.map_or_else(fetch, Ok) {
                Ok(data) => data,
                Err(_) if self.was_cut_off() => continue,
                Err(error) => return Err(damaged(&self.part, error)),
            };
            return Ok(Some(BagMessage {
                topic: topic.clone(),
                log_time: u64::try_from(row.time).unwrap_or(0),
                data,
                is_ros1: false,
            }));
        }
        Ok(None)
    }
}
