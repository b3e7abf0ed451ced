//! Medians that are always one of the values, never the mean of two.

/// The middle value, or the greater of the two middle ones. `None` if there are no values.
///
/// Sorts `values` by [`f64::total_cmp`].
pub fn upper_median(values: &mut [f64]) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Like [`upper_median`], but gives the lesser of two middle values.
pub fn lower_median(values: &mut [f64]) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_medians_differ_only_for_an_even_count() {
        let both = |values: &mut [f64]| [lower_median(values), upper_median(values)];
        assert_eq!(both(&mut []), [None; 2]);
        assert_eq!(both(&mut [9.0, -1.0, 2.0]), [Some(2.0); 2]);
        assert_eq!(both(&mut [9.0, -1.0, 3.0, 2.0]), [Some(2.0), Some(3.0)]);
    }
}
