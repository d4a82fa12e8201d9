//! Compares the product terms that Bistro's two-level minimiser leaves with Espresso's.

use crate::Result;
use crate::bench::rig::Rig;
use crate::bench::table;

/// Each of MCNC's PLAs, and the number of product terms that Espresso leaves of it.
const PLAS: [(&str, u32); 13] = [
    ("5xp1", 65),
    ("9sym", 86),
    ("Z5xp1", 65),
    ("alu4", 575),
    ("bw", 22),
    ("con1", 9),
    ("cps", 163),
    ("ex1010", 279),
    ("ex4", 279),
    ("misex1", 12),
    ("misex3c", 197),
    ("rd53", 31),
    ("xor5", 16),
];

pub(super) fn run(rig: &Rig) -> Result {
    table::start("Two-level minimisation", &["PLA", "Product terms", "Espresso's", "Time"]);
    for (name, espresso_terms) in PLAS {
        let run =
            rig.run(&format!("bistro ctrl minimise corpus/mcnc-pla/{name}.pla -o min.pla"))?;
        table::row(&[
            name.into(),
            run.text("product_terms"),
            espresso_terms.to_string(),
            format!("{:.2} s", run.seconds),
        ]);
    }
    Ok(())
}
