//! The files of a bag, as `ros2 bag record` names them: `NAME_0.mcap`, `NAME_1.mcap` and so on.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use crate::{InputError, read_text, unreadable};

const METADATA: &str = "metadata.yaml";
const MAX_METADATA_BYTES: u64 = 16 * 1024 * 1024;
/// A smaller file lacks even its header: the recorder died just after creating it.
const MIN_FILE_BYTES: u64 = 16;

/// The name of the bag that a file belongs to, and its index in that bag.
fn bag_and_index(file_name: &str) -> Option<(&str, Option<u64>)> {
    let unpacked = [".zstd", ".zst"].map(|end| file_name.strip_suffix(end));
    let name = unpacked.into_iter().flatten().next().unwrap_or(file_name);
    let stem = name.strip_suffix(".mcap").or(name.strip_suffix(".db3"))?;
    let numbered = stem.rsplit_once('_');
    let numbered = numbered.and_then(|(bag, place)| Some((bag, Some(place.parse().ok()?))));
    Some(numbered.unwrap_or((stem, None)))
}

/// How many files `metadata.yaml` lists. A bag that was not closed has no such file.
fn listed(folder: &Path) -> usize {
    let text = read_text(&folder.join(METADATA), MAX_METADATA_BYTES).unwrap_or_default();
    let words = text.split(|c: char| c.is_whitespace() || "\"',[]".contains(c));
    let places = words.filter_map(bag_and_index).map(|(_, place)| place);
    places.collect::<BTreeSet<_>>().len()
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
    let (mut bags, mut files) = (BTreeSet::new(), BTreeMap::new());
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if let Some((bag, place)) = bag_and_index(&name).filter(|_| !name.starts_with('.')) {
            bags.insert((bag.to_owned(), place.is_some(), name.contains(".mcap")));
            files.insert(place, path);
        }
    }
    if bags.len() > 1 {
        return Err(refusal(
            "this folder holds several bags",
            "name one of them",
        ));
    }
    let expected = files.len().max(listed(&folder));
    files.retain(|_, path| !fs::metadata(path).is_ok_and(|file| file.len() < MIN_FILE_BYTES));
    if files.is_empty() {
        let message = "this folder holds no bag: it has no non-empty .mcap or .db3 file";
        return Err(refusal(message, "name a file, or the folder of one bag"));
    }
    let is_incomplete = files.len() < expected;
    Ok((files.into_values().collect(), is_incomplete))
}
