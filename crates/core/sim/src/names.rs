//! Wildcard matching of names, and suggestions for misspelt ones.

use std::collections::BTreeSet;

/// Whether `name` matches `pattern`, in which `*` stands for any text.
pub fn matches_pattern(pattern: &str, name: &str) -> bool {
    // Fast path: with many plants, nearly every name differs within its first few bytes.
    let mut pairs = pattern.bytes().zip(name.bytes());
    if pairs
        .find(|&(wanted, found)| wanted == b'*' || wanted != found)
        .is_some_and(|(wanted, _)| wanted != b'*')
    {
        return false;
    }
    let Some((head, tail)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, last) = tail.rsplit_once('*').unwrap_or(("", tail));
    let between = name.strip_prefix(head).and_then(|n| n.strip_suffix(last));
    between.is_some_and(|between| {
        middle
            .split('*')
            .try_fold(between, |rest, part| Some(rest.split_once(part)?.1))
            .is_some()
    })
}

/// Whether `written` is at a Damerau-Levenshtein distance of 1 from `name`, or up to 2 from a long
/// name.
pub fn is_misspelling(written: &str, name: &str) -> bool {
    let max_edits = if name.len() > 6 { 2 } else { 1 };
    written.len().abs_diff(name.len()) <= max_edits
        && (1..=max_edits).contains(&strsim::damerau_levenshtein(written, name))
}

/// The name in `valid` that is most similar to the unknown name `wrong`, if one is similar enough
/// to suggest.
pub fn nearest_name<'a, S: AsRef<str>>(wrong: &str, valid: &'a [S]) -> Option<&'a str> {
    let wrong: String = wrong.chars().take(200).collect::<String>().to_lowercase();
    let similarity = |name: &str| {
        let contained = wrong.len() > 2 && (name.contains(&wrong) || wrong.contains(name));
        strsim::normalized_damerau_levenshtein(&wrong, name) + if contained { 0.3 } else { 0.0 }
    };
    let names = valid.iter().rev().map(AsRef::as_ref);
    let scored = names.map(|name| (similarity(name), name));
    let (similarity, name) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (similarity >= 0.6).then_some(name)
}

/// The first 16 distinct `names`, separated by commas, and a count of the rest.
pub fn list_names<S: AsRef<str>>(names: &[S]) -> String {
    const MAX_LISTED: usize = 16;
    let mut seen = BTreeSet::new();
    let names = names.iter().map(AsRef::as_ref);
    let names: Vec<&str> = names.filter(|&name| seen.insert(name)).collect();
    match names.len().saturating_sub(MAX_LISTED) {
        0 => names.join(", "),
        rest => format!("{} and {rest} more", names[..MAX_LISTED].join(", ")),
    }
}

/// A suggestion for the unknown name `wrong`: the nearest of the `valid` names, or else a list of
/// them.
pub fn suggest<S: AsRef<str>>(wrong: &str, valid: impl IntoIterator<Item = S>) -> String {
    let names: Vec<S> = valid.into_iter().collect();
    match nearest_name(wrong, &names) {
        Some(name) => format!("did you mean `{name}`?"),
        None if names.is_empty() => "there are none to choose from".to_owned(),
        None => format!("use one of: {}", list_names(&names)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_matches_any_text() {
        assert!(matches_pattern("arm.*.position", "arm.elbow.position"));
        assert!(matches_pattern("*.wrist*.current", "a.wrist_1.current"));
        assert!(matches_pattern("*", ""));
        assert!(!matches_pattern(
            "arm.*.position",
            "arm.elbow.true_position"
        ));
        assert!(!matches_pattern("ab*ba", "aba"));
        assert!(!matches_pattern("arm", "arm.x"));
    }

    #[test]
    fn a_suggestion_is_the_nearest_name_or_the_list() {
        let valid = ["elbow_joint", "wrist_1_joint"];
        assert_eq!(suggest("elbow", valid), "did you mean `elbow_joint`?");
        assert_eq!(
            suggest("x", valid),
            "use one of: elbow_joint, wrist_1_joint"
        );
    }
}
