//! The files of a split bag: `NAME_0.mcap` or `0_NAME_DATE.mcap` from `ros2 bag record`, and
//! `NAME_DATE_0.bag` from `rosbag record`.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use crate::{InputError, read_text, unreadable};

const METADATA: &str = "metadata.yaml";
const MAX_METADATA_BYTES: u64 = 16 * 1024 * 1024;
/// A smaller file lacks even its header: the recorder died just after creating it.
const MIN_FILE_BYTES: u64 = 16;

/// The date in a file's name in ROS 2 and in ROS 1, where `0` stands for any digit.
const DATES: [&str; 2] = ["_0000_00_00-00_00_00", "0000-00-00-00-00-00"];

/// The text before a `date` that ends it.
fn before_date<'a>(text: &'a str, date: &str) -> Option<&'a str> {
    let (before, end) = text.split_at_checked(text.len().checked_sub(date.len())?)?;
    let fits = |(a, b): (u8, u8)| a == b || (b == b'0' && a.is_ascii_digit());
    end.bytes().zip(date.bytes()).all(fits).then_some(before)
}

/// A file's name without the ending that compression, or a recording in progress, adds.
fn plain_name(file_name: &str) -> &str {
    let bare = [".zstd", ".zst", ".active"].map(|end| file_name.strip_suffix(end));
    bare.into_iter().flatten().next().unwrap_or(file_name)
}

/// The name of the bag that a file belongs to, and its index in that bag.
fn bag_and_index<'a>(stem: &'a str, extension: &str) -> (&'a str, Option<u64>) {
    let leading = || {
        let (index, bag) = before_date(stem, DATES[0])?.split_once('_')?;
        Some((bag, Some(index.parse().ok()?)))
    };
    let trailing = || {
        let (bag, index) = stem.rsplit_once('_')?;
        let undated = before_date(bag, DATES[1]).filter(|_| extension == "bag");
        Some((undated.unwrap_or(bag), Some(index.parse().ok()?)))
    };
    leading().or_else(trailing).unwrap_or((stem, None))
}

/// The files that `metadata.yaml` lists, in its order. A bag that was not closed has no such file.
fn listed(folder: &Path) -> Vec<String> {
    let text = read_text(&folder.join(METADATA), MAX_METADATA_BYTES).unwrap_or_default();
    let (_, list) = text.split_once("relative_file_paths:").unwrap_or_default();
    let items: Vec<_> = match list.trim_start().strip_prefix('[') {
        Some(list) => list
            .split(']')
            .take(1)
            .flat_map(|it| it.split(','))
            .collect(),
        None => {
            let lines = list.lines().map(str::trim).filter(|line| !line.is_empty());
            lines.map_while(|line| line.strip_prefix('-')).collect()
        }
    };
    // Early versions of rosbag2 put the folder's name before each file's.
    let paths = items
        .into_iter()
        .map(|it| it.trim().trim_matches(['"', '\'']));
    let names = paths.filter_map(|path| path.rsplit(['/', '\\']).next());
    let mut seen = BTreeSet::new();
    let names = names
        .map(plain_name)
        .filter(|name| !name.is_empty() && seen.insert(*name));
    names.map(str::to_owned).collect()
}

/// The files with one of these extensions, by their plain names.
fn with_extension(paths: &[PathBuf], extensions: &[&str]) -> BTreeMap<String, PathBuf> {
    let named = |path: &PathBuf| {
        let name = path.file_name()?.to_string_lossy();
        let name = plain_name(&name);
        let is_bag = extensions.contains(&name.rsplit_once('.')?.1) && !name.starts_with('.');
        is_bag.then(|| (name.to_owned(), path.clone()))
    };
    paths.iter().filter_map(named).collect()
}

/// The files in the order of the indices in their names, or None if they are of several bags.
fn by_index(files: BTreeMap<String, PathBuf>) -> Option<Vec<PathBuf>> {
    let (mut bags, mut ordered) = (BTreeSet::new(), BTreeMap::new());
    for (name, path) in &files {
        let (stem, extension) = name.rsplit_once('.')?;
        let (bag, index) = bag_and_index(stem, extension);
        bags.insert((bag, index.is_some(), extension));
        ordered.insert(index, path.clone());
    }
    (bags.len() <= 1 && ordered.len() == files.len()).then(|| ordered.into_values().collect())
}

/// The files of the bag in a folder, in their order, and whether any is missing or empty. The
/// folder's `metadata.yaml` stands for the folder. Any other file gives none.
pub(super) fn files(path: &Path) -> Result<(VecDeque<PathBuf>, bool), InputError> {
    let folder = match path.is_file() && path.ends_with(METADATA) {
        true => path.with_file_name("."),
        false if path.is_dir() => path.to_owned(),
        false => return Ok((VecDeque::new(), false)),
    };
    let refusal = |message: &str, help| InputError::new(message).in_file(path.display()).help(help);
    let entries = fs::read_dir(&folder).map_err(|error| unreadable(path, &error))?;
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    // Playing a compressed bag leaves decompressed copies, which may be partial. They sort first.
    paths.sort();
    let mut found = with_extension(&paths, &["mcap", "db3"]);
    if found.is_empty() {
        found = with_extension(&paths, &["bag"]);
    }
    let listed = listed(&folder);
    let expected = found.len().max(listed.len());
    let mut files = match listed
        .iter()
        .filter(|name| found.contains_key(*name))
        .count()
    {
        count if count == found.len() => {
            let in_order = listed.iter().filter_map(|name| found.remove(name));
            in_order.collect()
        }
        _ => by_index(found)
            .ok_or_else(|| refusal("this folder holds several bags", "name one of them"))?,
    };
    files.retain(|path| !fs::metadata(path).is_ok_and(|file| file.len() < MIN_FILE_BYTES));
    if files.is_empty() {
        let message = "this folder holds no bag: it has no non-empty .mcap, .db3 or .bag file";
        return Err(refusal(message, "name a file, or the folder of one bag"));
    }
    let is_incomplete = files.len() < expected;
    Ok((files.into(), is_incomplete))
}
