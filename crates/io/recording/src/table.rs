//! Parquet tables, written row by row.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, FloatType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::{ColumnPath, Type};

/// Approximate memory of the buffered rows that make one row group.
const GROUP_BYTES: usize = 2 << 20;

/// What a column of a table holds. Any cell may also be [`Datum::Missing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnKind {
    /// [`Datum::Flag`]s.
    Flag,
    /// [`Datum::Whole`]s below 2⁶³, stored as signed so that their differences do not wrap.
    Count,
    /// Any [`Datum::Whole`]s.
    Whole,
    /// [`Datum::Number`]s.
    Number,
    /// [`Datum::Text`]s.
    Text,
    /// [`Datum::Series`].
    Series,
}

/// One cell of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    /// A null.
    Missing,
    /// True or false.
    Flag(bool),
    /// An unsigned integer.
    Whole(u64),
    /// A double.
    Number(f64),
    /// A string.
    Text(String),
    /// A list of `f32`. An empty one is stored as a null.
    Series(Vec<f32>),
}

enum Values {
    Flags(Vec<bool>),
    Wholes(Vec<i64>),
    Numbers(Vec<f64>),
    Texts(Vec<ByteArray>),
    /// The items of all lists, and for each its repetition level.
    Series(Vec<f32>, Vec<i16>),
}

/// One column of the buffered rows.
struct Column {
    values: Values,
    /// Parquet's definition levels: 0 for a null, and 1 for a value or 2 for an item of a list.
    levels: Vec<i16>,
}

impl ColumnKind {
    fn field(self, name: &str) -> Result<Type, ParquetError> {
        let (physical, logical) = match self {
            Self::Flag => (Physical::BOOLEAN, None),
            Self::Count => (Physical::INT64, None),
            Self::Whole => (Physical::INT64, Some(LogicalType::integer(64, false))),
            Self::Number => (Physical::DOUBLE, None),
            Self::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Self::Series => {
                let item = Type::primitive_type_builder("element", Physical::FLOAT)
                    .with_repetition(Repetition::REQUIRED);
                let list = Type::group_type_builder("list")
                    .with_repetition(Repetition::REPEATED)
                    .with_fields(vec![Arc::new(item.build()?)]);
                return Type::group_type_builder(name)
                    .with_repetition(Repetition::OPTIONAL)
                    .with_logical_type(Some(LogicalType::List))
                    .with_fields(vec![Arc::new(list.build()?)])
                    .build();
            }
        };
        Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type(logical)
            .build()
    }
}

impl Column {
    fn new(kind: ColumnKind) -> Self {
        let values = match kind {
            ColumnKind::Flag => Values::Flags(Vec::new()),
            ColumnKind::Count | ColumnKind::Whole => Values::Wholes(Vec::new()),
            ColumnKind::Number => Values::Numbers(Vec::new()),
            ColumnKind::Text => Values::Texts(Vec::new()),
            ColumnKind::Series => Values::Series(Vec::new(), Vec::new()),
        };
        let levels = Vec::new();
        Self { values, levels }
    }

    /// Returns about how many bytes the cell takes.
    fn push(&mut self, datum: Datum) -> io::Result<usize> {
        let (mut level, mut count, mut bytes) = (1, 1, 10);
        match (&mut self.values, datum) {
            (Values::Flags(all), Datum::Flag(flag)) => all.push(flag),
            (Values::Wholes(all), Datum::Whole(whole)) => all.push(whole.cast_signed()),
            (Values::Numbers(all), Datum::Number(number)) => all.push(number),
            (Values::Texts(all), Datum::Text(text)) => {
                bytes += text.len() + size_of::<ByteArray>();
                all.push(text.into_bytes().into());
            }
            (Values::Series(all, repeats), Datum::Series(items)) if !items.is_empty() => {
                (level, count, bytes) = (2, items.len(), 8 * items.len());
                repeats.extend((0..count).map(|index| i16::from(index > 0)));
                all.extend(items);
            }
            (Values::Series(_, repeats), Datum::Series(_) | Datum::Missing) => {
                level = 0;
                repeats.push(0);
            }
            (_, Datum::Missing) => level = 0,
            (_, other) => {
                return Err(io::Error::other(format!(
                    "{other:?} does not match the type of its column"
                )));
            }
        }
        self.levels.extend(std::iter::repeat_n(level, count));
        Ok(bytes)
    }

    fn write(&self, mut to: SerializedColumnWriter<'_>) -> Result<(), ParquetError> {
        let levels = Some(&self.levels[..]);
        match &self.values {
            Values::Flags(all) => to.typed::<BoolType>().write_batch(all, levels, None),
            Values::Wholes(all) => to.typed::<Int64Type>().write_batch(all, levels, None),
            Values::Numbers(all) => to.typed::<DoubleType>().write_batch(all, levels, None),
            Values::Texts(all) => to.typed::<ByteArrayType>().write_batch(all, levels, None),
            Values::Series(all, repeats) => {
                let repeats = Some(&repeats[..]);
                to.typed::<FloatType>().write_batch(all, levels, repeats)
            }
        }?;
        to.close()
    }
}

/// Writes a Parquet file whose bytes depend on its rows alone. It holds a few megabytes of rows at
/// a time, and the file takes its name only once it is whole.
pub struct TableWriter {
    file: SerializedFileWriter<File>,
    path: PathBuf,
    draft: TemporaryFile,
    kinds: Vec<ColumnKind>,
    waiting: Vec<Column>,
    waiting_bytes: usize,
}

/// The temporary file. It is removed if the table is not finished.
struct TemporaryFile(PathBuf);

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // A finished file has moved away from here.
        let _ = fs::remove_file(&self.0);
    }
}

/// Keeps the kind of a failure to write, such as a full disk.
fn plain(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause
            .downcast::<io::Error>()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

impl TableWriter {
    /// Starts a table that will replace any file at `path`. `metadata` are keys and values about
    /// it.
    pub fn create(
        path: &Path,
        columns: &[(String, ColumnKind)],
        metadata: &[(&str, String)],
    ) -> io::Result<Self> {
        let fields = columns
            .iter()
            .map(|(name, kind)| kind.field(name).map(Arc::new));
        let schema = Type::group_type_builder("table")
            .with_fields(fields.collect::<Result<_, _>>().map_err(plain)?)
            .build()
            .map_err(plain)?;
        let metadata = metadata
            .iter()
            .map(|(key, value)| KeyValue::new((*key).to_owned(), value.clone()));
        // Indexes of pages would stay in memory until the end.
        let mut properties = WriterProperties::builder()
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_dictionary_enabled(false)
            .set_key_value_metadata(Some(metadata.collect()));
        for (name, _) in columns.iter().filter(|column| column.1 == ColumnKind::Text) {
            properties =
                properties.set_column_dictionary_enabled(ColumnPath::new(vec![name.clone()]), true);
        }
        let draft = TemporaryFile(path.with_extension("part"));
        // A killed writer leaves this file. If it is a link, its target must not be truncated.
        let _ = fs::remove_file(&draft.0);
        let (file, properties) = (File::create_new(&draft.0)?, Arc::new(properties.build()));
        let kinds: Vec<_> = columns.iter().map(|column| column.1).collect();
        Ok(Self {
            file: SerializedFileWriter::new(file, Arc::new(schema), properties).map_err(plain)?,
            path: path.to_owned(),
            draft,
            waiting: kinds.iter().copied().map(Column::new).collect(),
            kinds,
            waiting_bytes: 0,
        })
    }

    /// Adds a row. A short row has nulls in its other columns.
    pub fn push(&mut self, row: impl IntoIterator<Item = Datum>) -> io::Result<()> {
        let cells = row.into_iter().chain(std::iter::repeat(Datum::Missing));
        for (column, datum) in self.waiting.iter_mut().zip(cells) {
            self.waiting_bytes += column.push(datum)?;
        }
        if self.waiting_bytes >= GROUP_BYTES {
            self.write_group().map_err(plain)?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        let mut group = self.file.next_row_group()?;
        for (column, &kind) in self.waiting.iter_mut().zip(&self.kinds) {
            if let Some(writer) = group.next_column()? {
                std::mem::replace(column, Column::new(kind)).write(writer)?;
            }
        }
        self.waiting_bytes = 0;
        group.close().map(drop)
    }

    /// Completes the file, and gives it its name.
    pub fn finish(mut self) -> io::Result<()> {
        if self.waiting_bytes > 0 {
            self.write_group().map_err(plain)?;
        }
        self.file.into_inner().map_err(plain)?.sync_all()?;
        fs::rename(&self.draft.0, &self.path)
    }
}
