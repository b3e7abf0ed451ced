//! Decimation by two, in place and without allocation, which keeps a history in bounded memory.

/// Keeps rows 0, 2, 4 and so on of `values`, which holds whole rows of `width` items.
pub fn decimate<T>(values: &mut Vec<T>, width: usize) {
    merge_pairs(values, width, |_, _| {});
}

/// Like [`decimate`], but first calls `merge` on each kept item and the item below it in the
/// dropped row. A last row without a partner stays as it is.
pub fn merge_pairs<T>(values: &mut Vec<T>, width: usize, mut merge: impl FnMut(&mut T, &T)) {
    let rows = values.len().checked_div(width).unwrap_or(0);
    for row in (0..rows).step_by(2) {
        for column in 0..width {
            let kept = row * width + column;
            if row + 1 < rows {
                let (before, dropped) = values.split_at_mut(kept + width);
                merge(&mut before[kept], &dropped[0]);
            }
            values.swap(row / 2 * width + column, kept);
        }
    }
    values.truncate(rows.div_ceil(2) * width);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimation_keeps_the_even_rows_and_the_capacity() {
        for (rows, width) in (0..8).flat_map(|rows| (0..4).map(move |width| (rows, width))) {
            let mut values: Vec<usize> = (0..rows * width).collect();
            let capacity = values.capacity();
            decimate(&mut values, width);
            let even = (0..rows * width).filter(|item| (item / width).is_multiple_of(2));
            assert_eq!(values, even.collect::<Vec<_>>());
            assert_eq!(values.capacity(), capacity);
        }
    }

    #[test]
    fn merging_combines_each_column_of_adjacent_rows() {
        let mut values = vec![1, 2, 3, 4, 5, 6, 7, 8, 9, 0];
        merge_pairs(&mut values, 2, |kept, next| *kept = 10 * *kept + next);
        assert_eq!(values, [13, 24, 57, 68, 9, 0]);
    }
}
