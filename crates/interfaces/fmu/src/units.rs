//! Units as FMI writes them.

const BASE_UNITS: [&str; 6] = ["kg", "m", "s", "A", "K", "rad"];

/// The exponents of [`BASE_UNITS`] in each symbol.
const SYMBOLS: [(&str, [i32; 6]); 12] = [
    ("kg", [1, 0, 0, 0, 0, 0]),
    ("m", [0, 1, 0, 0, 0, 0]),
    ("s", [0, 0, 1, 0, 0, 0]),
    ("A", [0, 0, 0, 1, 0, 0]),
    ("K", [0, 0, 0, 0, 1, 0]),
    ("rad", [0, 0, 0, 0, 0, 1]),
    ("Hz", [0, 0, -1, 0, 0, 0]),
    ("N", [1, 1, -2, 0, 0, 0]),
    ("Pa", [1, -1, -2, 0, 0, 0]),
    ("J", [1, 2, -2, 0, 0, 0]),
    ("W", [1, 2, -3, 0, 0, 0]),
    ("V", [1, 2, -3, -1, 0, 0]),
];

/// The name that Modelica gives `unit`, such as `N.m` for N·m.
pub(crate) fn name(unit: &str) -> String {
    unit.replace('·', ".")
        .replace('²', "2")
        .replace('³', "3")
        .replace('°', "deg")
}

/// The attributes of the `<BaseUnit>` of `unit`, unless it holds an unknown symbol.
pub(crate) fn base_unit(unit: &str) -> Option<String> {
    if unit == "°C" {
        return Some(r#" K="1" offset="273.15""#.to_owned());
    }
    let mut exponents = [0; 6];
    for (position, group) in unit.split('/').enumerate() {
        for factor in group.split('·').filter(|factor| *factor != "1") {
            let mut powers = [("²", 2), ("³", 3), ("", 1)].into_iter();
            let (symbol, power) =
                powers.find_map(|(suffix, power)| Some((factor.strip_suffix(suffix)?, power)))?;
            let (_, parts) = SYMBOLS.iter().find(|(known, _)| *known == symbol)?;
            for (exponent, part) in exponents.iter_mut().zip(parts) {
                *exponent += part * if position == 0 { power } else { -power };
            }
        }
    }
    let present = BASE_UNITS
        .iter()
        .zip(exponents)
        .filter(|(_, exponent)| *exponent != 0);
    Some(
        present
            .map(|(base, exponent)| format!(r#" {base}="{exponent}""#))
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_reduced_to_base_units() {
        assert_eq!(
            base_unit("N·m·s/rad").unwrap(),
            r#" kg="1" m="2" s="-1" rad="-1""#
        );
        assert_eq!(base_unit("rad/s²").unwrap(), r#" s="-2" rad="1""#);
        assert_eq!(base_unit("1/s"), base_unit("Hz"));
        assert_eq!(base_unit("V·A"), base_unit("J/s"));
        assert_eq!(base_unit("arcmin"), None);
    }
}
