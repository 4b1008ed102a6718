//! Tells whether the unit that a simulator wrote is the one that the campaign declares.

/// These take the prefixes of the SI.
const METRIC: [&str; 20] = [
    "m", "g", "s", "N", "Pa", "J", "W", "V", "A", "K", "Hz", "eV", "mol", "bar", "rad", "Wh",
    "cal", "L", "F", "ohm",
];
const PREFIXES: [&str; 12] = ["", "f", "p", "n", "u", "m", "c", "h", "k", "M", "G", "T"];
const OTHERS: [&str; 26] = [
    "%", "deg", "C", "R", "min", "h", "day", "lb", "lbf", "lbm", "kip", "kgf", "ft", "in", "psi",
    "ksi", "psf", "atm", "hp", "rpm", "dB", "t", "mph", "kt", "angstrom", "hartree",
];
/// Each unit's symbol, and its other spellings in lower case.
const SPELLINGS: [(&str, &[&str]); 20] = [
    ("deg", &["°", "degree", "degrees", "degs"]),
    ("rad", &["radian", "radians"]),
    ("s", &["sec", "secs", "second", "seconds"]),
    ("ms", &["msec", "millisecond", "milliseconds"]),
    ("min", &["mins", "minute", "minutes"]),
    ("h", &["hr", "hrs", "hour", "hours"]),
    ("day", &["days"]),
    ("m", &["meter", "meters", "metre", "metres"]),
    ("N", &["newton", "newtons"]),
    ("kN", &["kilonewton", "kilonewtons"]),
    ("K", &["kelvin", "°k"]),
    ("C", &["°c", "degc", "celsius"]),
    ("F", &["°f", "degf", "fahrenheit"]),
    ("W", &["watt", "watts"]),
    ("V", &["volt", "volts"]),
    ("%", &["percent"]),
    ("lb", &["lbs", "pounds"]),
    ("in", &["inch", "inches"]),
    ("angstrom", &["å", "ang", "angstroms"]),
    ("hartree", &["ha", "eh", "hartrees"]),
];

/// Symbols with their powers, in order.
type Factors = Vec<(String, i32)>;

pub(super) fn is_unit(text: &str) -> bool {
    text == "-" || factors(text).is_some()
}

/// Whether both are known as units, and are not the same one.
pub(super) fn differs(written: &str, declared: &str) -> bool {
    let is_shouted = !written.contains(char::is_lowercase) && factors(written).is_none();
    if is_shouted {
        // Old codes write `KPA`, and lose the case that would tell milli from mega.
        let is_known = symbols().any(|symbol| symbol.eq_ignore_ascii_case(written));
        return is_known && is_unit(declared) && !written.eq_ignore_ascii_case(declared);
    }
    factors(written).zip(factors(declared)).is_some_and(|(written, declared)| written != declared)
}

fn symbols() -> impl Iterator<Item = String> {
    let metric = METRIC.iter().flat_map(|unit| PREFIXES.map(|prefix| format!("{prefix}{unit}")));
    metric.chain(OTHERS.map(String::from))
}

/// Reads `kg/m^3`, `kg m-3`, `N·m`, `W/(m K)` and the like.
fn factors(text: &str) -> Option<Factors> {
    let text = plain_digits(text).replace("**", "").replace('^', "").replace(['µ', 'μ'], "u");
    let text = text.replace("Nm", "N m").replace("N-m", "N m").replace('Ω', "ohm");
    let mut factors = Factors::new();
    for (index, part) in text.split('/').enumerate() {
        let words = part.split([' ', '*', '.', '·', '(', ')']);
        for word in words.filter(|word| !word.is_empty() && *word != "1") {
            let name = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
            let power =
                if name == word { 1 } else { word[name.len()..].parse::<i8>().ok()?.into() };
            factors.push((symbol(name)?, if index == 0 { power } else { -power }));
        }
    }
    factors.sort();
    Some(factors).filter(|factors| !factors.is_empty())
}

fn symbol(name: &str) -> Option<String> {
    let is_metric = |unit: &&str| name.strip_suffix(unit).is_some_and(|of| PREFIXES.contains(&of));
    if METRIC.iter().any(is_metric) || OTHERS.contains(&name) {
        return Some(name.to_owned());
    }
    let lower = name.to_lowercase();
    let spelt = SPELLINGS.iter().find(|(_, spellings)| spellings.contains(&lower.as_str()));
    spelt.map(|(symbol, _)| (*symbol).to_owned())
}

/// The same text, with superscripts brought down to the line.
pub(super) fn plain_digits(text: &str) -> String {
    let plain = |c: char| {
        "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−".chars().zip("0123456789-+-".chars()).find(|&(raised, _)| raised == c)
    };
    text.chars().map(|c| plain(c).map_or(c, |(_, plain)| plain)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_unit_agree_and_other_units_do_not() {
        for (written, declared) in [
            ("Newtons", "N"),
            ("m/s²", "m s^-2"),
            ("N·m", "Nm"),
            ("°", "deg"),
            ("µm", "um"),
            ("KPA", "kPa"),
            ("converged", "N"),
            ("kN", "drag counts"),
        ] {
            assert!(!differs(written, declared), "{written}");
        }
        for (written, declared) in
            [("kN", "N"), ("mPa", "MPa"), ("km/h", "m/s"), ("°C", "K"), ("KN", "N"), ("rad", "°")]
        {
            assert!(differs(written, declared), "{written}");
        }
    }
}
