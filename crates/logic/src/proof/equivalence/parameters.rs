//! Compares the parameters of two black boxes, each given as the Verilog inside its `#(...)`.
//!
//! Tools respell parameters: a synthesiser turns `4` into `32'sd4`, and sorts them by name. So the
//! comparison ignores spaces, the order of named parameters, and how a whole number is written.

/// Whether two lists of parameters give the same values.
pub(super) fn are_equal(first: &str, second: &str) -> bool {
    normalised(first) == normalised(second)
}

/// Each parameter in one spelling. Named parameters are sorted.
fn normalised(list: &str) -> Vec<String> {
    let mut parameters: Vec<String> = split(list).iter().map(|text| respelled(text)).collect();
    if parameters.iter().all(|parameter| parameter.starts_with('.')) {
        parameters.sort_unstable();
    }
    parameters
}

/// Splits a list at the commas between its parameters, and drops all spaces outside strings.
fn split(list: &str) -> Vec<String> {
    let mut parameters = Vec::new();
    let mut current = String::new();
    let mut depth = 0;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for character in list.chars() {
        match character {
            '"' if !is_escaped => is_in_string = !is_in_string,
            _ if is_in_string => {}
            '(' | '{' | '[' => depth += 1,
            ')' | '}' | ']' => depth -= 1,
            ',' if depth == 0 => {
                parameters.push(std::mem::take(&mut current));
                continue;
            }
            _ if character.is_whitespace() => continue,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        current.push(character);
    }
    parameters.push(current);
    parameters
}

/// One parameter, such as `.WIDTH(8'h10)` or `16`, with a whole number written in decimal.
fn respelled(parameter: &str) -> String {
    let named = parameter.strip_suffix(')').and_then(|text| text.split_once('('));
    match named.filter(|(name, _)| name.starts_with('.')) {
        Some((name, value)) => format!("{name}({})", respelled(value)),
        None => whole_number(parameter).map_or_else(|| parameter.into(), |value| value.to_string()),
    }
}

/// The value of a Verilog number, unless it has unknown bits or is too large.
fn whole_number(text: &str) -> Option<i128> {
    let text = text.replace('_', "").to_ascii_lowercase();
    if let Some(magnitude) = text.strip_prefix('-').filter(|rest| !rest.starts_with('-')) {
        return whole_number(magnitude)?.checked_neg();
    }
    let Some((width, rest)) = text.split_once('\'') else { return text.parse().ok() };
    let is_signed = rest.starts_with('s');
    let (base, digits) = rest.trim_start_matches('s').split_at_checked(1)?;
    let radix = match base {
        "b" => 2,
        "o" => 8,
        "d" => 10,
        "h" => 16,
        _ => return None,
    };
    let value = i128::from_str_radix(digits, radix).ok()?;
    if width.is_empty() {
        return Some(value);
    }

    let width: u32 = width.parse().ok()?;
    let Some(modulus) = 2_i128.checked_pow(width) else { return Some(value) };
    let value = value % modulus;
    let is_negative = is_signed && width > 0 && value >= modulus / 2;
    Some(if is_negative { value - modulus } else { value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spelling_of_parameters_does_not_matter() {
        assert!(are_equal(".W(4), .INIT(8'hff)", ".INIT( 255 ),.W(32'sd4)"));
        assert!(are_equal(".OFFSET(-1)", ".OFFSET(32'shffff_ffff)"));
        assert!(are_equal("", " "));
    }

    #[test]
    fn values_and_positions_matter() {
        assert!(!are_equal(".W(4)", ".W(8)"));
        assert!(!are_equal(".W(4)", ""));
        assert!(!are_equal("1, 2", "2, 1"));
        assert!(!are_equal(r#".FILE("a b")"#, r#".FILE("ab")"#));
        assert!(!are_equal(".MASK(2'b1x)", ".MASK(2'b10)"));
    }
}
