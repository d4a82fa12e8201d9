//! The rule that every name in a design obeys: it is not empty, and it has no space and no control
//! character.
//!
//! A reader refuses a bad name where the format forbids it too, and repairs it where the format
//! allows any text, as in a file's name or an AIGER symbol.

use bistro_ir::{Error, Result};

fn is_unprintable(character: char) -> bool {
    character.is_whitespace() || character.is_control()
}

/// Refuses a name that the IR cannot hold.
pub(crate) fn check_name(name: &str) -> Result<()> {
    // Nearly every name is plain ASCII, which is quicker to test byte by byte.
    let is_plain_ascii = name.bytes().all(|byte| byte.is_ascii_graphic());
    if name.is_empty() || (!is_plain_ascii && name.contains(is_unprintable)) {
        return Err(Error::syntax(format!("{name:?} cannot be a name"))
            .remedy("use only printable characters, and no spaces"));
    }
    Ok(())
}

/// Replaces each character that the IR cannot hold in a name with `_`.
pub(crate) fn printable(name: &str) -> String {
    name.replace(is_unprintable, "_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_hold_any_printable_character_but_a_space() {
        assert!(check_name("größe[3].$x").is_ok());
        for name in ["", "a b", "a\u{7}"] {
            assert!(check_name(name).is_err(), "{name:?}");
        }
        assert_eq!(printable("my\tcpu 2"), "my_cpu_2");
    }
}
