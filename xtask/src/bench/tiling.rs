//! Makes a circuit of any size, from unconnected copies of the ITC circuit b17.

use std::fs;

use super::rig::{Rig, circuit};
use crate::Result;

/// Writes `tiled.bench`, with the fewest copies of b17 that have at least this many gates. Returns
/// the number of copies.
pub(super) fn write_tiled_circuit(rig: &Rig, gates: usize) -> Result<usize> {
    let text = fs::read_to_string(rig.folder.join(circuit("b17")))?;
    let is_gate = |line: &&str| line.contains('=') && !line.contains("DFF");
    let copies = gates.div_ceil(text.lines().filter(is_gate).count());

    let tiled: String = (0..copies).map(|number| numbered_copy(&text, number)).collect();
    fs::write(rig.folder.join("tiled.bench"), tiled)?;
    Ok(copies)
}

/// Returns a `.bench` text without its comments, and with `_NUMBER` after the name of every net.
fn numbered_copy(text: &str, number: usize) -> String {
    let mut copy = String::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        for piece in line.split_inclusive(['(', ')', ',', '=']) {
            // A word that `(` follows is a keyword. Every other word names a net.
            match piece.strip_suffix([')', ',', '=']) {
                Some(name) => {
                    let punctuation = &piece[name.len()..];
                    copy += &format!("{}_{number}{punctuation}", name.trim());
                }
                None => copy += piece,
            }
        }
        copy.push('\n');
    }
    copy
}

#[cfg(test)]
mod tests {
    use super::numbered_copy;

    #[test]
    fn a_copy_renames_nets_but_not_keywords() {
        let copy = numbered_copy("# A gate\nINPUT(a)\ny = AND(a, b)\n", 7);
        assert_eq!(copy, "INPUT(a_7)\ny_7= AND(a_7,b_7)\n");
    }
}
