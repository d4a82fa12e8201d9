//! Machines for the tests of every module.

use bistro_formats::{Source, read_kiss2};
use bistro_logic::Random;
use bistro_logic::fsm::Fsm;

pub(crate) fn machine(kiss2: &str) -> Fsm {
    Source::new(None, kiss2.into())
        .and_then(|source| read_kiss2(&source))
        .expect("the table is sound")
}

/// Two inputs and two outputs. Each state has one edge, or two.
pub(crate) fn random_machine(states: usize, random: &mut Random) -> Fsm {
    let mut text = String::from(".i 2\n.o 2\n");
    for state in 0..states {
        for when in [&["--"][..], &["--"], &["0-", "1-"], &["-0", "11"]][random.below(4)] {
            let to =
                [format!("s{}", random.below(states)), "*".into()][random.below(10) / 9].clone();
            let [a, b] = [(); 2].map(|()| ['0', '1', '-'][random.below(3)]);
            text += &format!("{when} s{state} {to} {a}{b}\n");
        }
    }
    machine(&text)
}
