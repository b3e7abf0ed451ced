//! Number formatting with SI prefixes.

/// Anything larger has diverged. It is left out of plots, whose arithmetic it would overflow.
const MAX_DRAWN: f64 = 1e100;

pub(super) fn is_drawable(pair: &[f64; 2]) -> bool {
    pair.iter().all(|value| value.abs() < MAX_DRAWN)
}

/// The factor that makes `magnitude` easy to read, and `unit` with the matching prefix.
/// Units that are not written with that prefix stay as they are.
pub(super) fn prefixed(magnitude: f64, unit: &str) -> (f64, String) {
    let (takes_small, takes_large) = match unit {
        "rad" | "rad/s" | "rad/s²" | "m" | "m/s" | "m/s²" | "s" => (true, false),
        "A" | "V" | "N" | "N·m" | "W" | "J" | "Pa" | "Hz" => (true, true),
        _ => (false, false),
    };
    let (factor, prefix) = match magnitude.abs() {
        1e-9..1e-6 if takes_small => (1e9, "n"),
        1e-6..1e-4 if takes_small => (1e6, "µ"),
        1e-4..1e-1 if takes_small => (1e3, "m"),
        1e4..1e7 if takes_large => (1e-3, "k"),
        1e7..1e10 if takes_large => (1e-6, "M"),
        _ => (1.0, ""),
    };
    (factor, format!("{prefix}{unit}"))
}

/// `value` rounded to `digits` significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.*e}", digits.saturating_sub(1));
    text.parse().unwrap_or(value)
}

/// A value and its unit to four digits, such as `0.3125 mrad`.
pub fn quantity(value: f64, unit: &str) -> String {
    let (factor, unit) = prefixed(value, unit);
    let value = rounded(value * factor, 4) + 0.0;
    let text = match value.abs() {
        0.0 | 1e-4..1e7 => format!("{value} {unit}"),
        _ => format!("{value:e} {unit}"),
    };
    text.trim_end().to_owned()
}

/// `text` with a prefix on its first `unit`, and the numbers before that scaled to match.
pub(super) fn with_prefix(text: &str, unit: &str) -> String {
    let mut words: Vec<_> = text.split(' ').map(str::to_owned).collect();
    if let Some(place) = words.iter().position(|word| word == unit) {
        let numbers = words[..place].iter().flat_map(|word| word.parse::<f64>());
        let (factor, unit) = prefixed(numbers.map(f64::abs).fold(0.0, f64::max), unit);
        for word in &mut words[..place] {
            if let Ok(number) = word.parse::<f64>() {
                *word = rounded(number * factor, 14).to_string();
            }
        }
        words[place] = unit;
    }
    words.join(" ")
}

/// A time in seconds, to the microsecond.
pub(super) fn seconds(time: f64) -> String {
    format!("{} s", (time * 1e6).round() / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_requirement_is_scaled_as_a_whole() {
        let scaled = with_prefix("mean -0.00007 to 0.0021 rad until 0.05 s", "rad");
        assert_eq!(scaled, "mean -0.07 to 2.1 mrad until 0.05 s");
        assert_eq!(with_prefix("always ≤ 0.001", ""), "always ≤ 0.001");
    }

    #[test]
    fn quantities_take_the_prefix_that_an_engineer_would_use() {
        for (value, unit, text) in [
            (0.000_312_54, "rad", "0.3125 mrad"),
            (-0.000_02, "m", "-20 µm"),
            (0.5, "A", "0.5 A"),
            (25_000.0, "J", "25 kJ"),
            (25_000.0, "rad", "25000 rad"),
            (0.01, "°C", "0.01 °C"),
            (0.01, "kg", "0.01 kg"),
            (-0.0, "", "0"),
            (1e200, "N", "1e200 N"),
            (f64::NAN, "", "NaN"),
        ] {
            assert_eq!(quantity(value, unit), text);
        }
    }
}
