//! SKELETON: Parquet tables.

/// SKELETON
pub struct TableWriter;
