//! Tests of the IEEE 1149.1 TAP.
//!
//! A design's tests must still work when they are run through the TAP. The reference is a cycle
//! simulation of the core, tested at its own pins. Random and damaged test plan files must get
//! hardware that follows them, or be refused.

use bistro_formats::Source;
use bistro_formats::tpf::{describe, read_tpf};
use bistro_ir::Design;
use bistro_ir::program::Program;
use bistro_logic::{Random, equivalence};
use bistro_sim::{Chip, Model};
use bistro_tap_1149::{Encoding, Options, RunClock, Style, insert_tap};
use proptest::prelude::*;

use crate::libraries::mapped;
use crate::self_test::{PARTIAL_SCAN, with_options, with_self_test};
use crate::{cases, random_design};

const PIPELINE: &str = include_str!("../../../testdata/plans/pipeline.v");
/// A test plan file for [`PIPELINE`].
const BILBO: &str = include_str!("../../../testdata/plans/bilbo.tpf");

/// The length of the chain that [`BILBO`] defines.
const CHAIN_LENGTH: usize = 18;

/// The choices for the registers of [`BILBO`] that a session uses, each with its function.
const REGISTER_USES: [&[&str]; 3] = [
    &["a:PG(P4)", "S:SA(P4)", "T:SA(P4)", "out:SA(P6)"],
    &["a:PG(P4)", "both:PG(P8)", "out:SA(P6)"],
    &["a:HOLD", "S:PG(P4)", "T:LOAD", "y:LOAD"],
];

fn source(name: &str, text: &str) -> Source {
    Source::new(Some(name.as_ref()), text.into()).unwrap()
}

fn random_options(random: &mut Random) -> Options {
    let styles = [Style::Direct, Style::Standard, Style::Compact, Style::Subcompact];
    let encodings = {
        use Encoding::{Best, Ic, Icoc, Icoz, Oc, Ow};
        [Encoding::Random, Ic, Ow, Oc, Icoz, Icoc, Best]
    };
    let clocks = [RunClock::System, RunClock::System, RunClock::Tck];

    let mut options = Options::default();
    options.bus = styles[random.below(styles.len())];
    options.encode = encodings[random.below(encodings.len())];
    options.run_clock = clocks[random.below(clocks.len())];
    options.no_sharing = random.below(4) == 0;
    options.effort = 0;
    options.seed = random.word();
    options
}

/// Adds a TAP to `core`, which is `original` with any test hardware. Checks that the chip passes
/// its test, keeps its normal mode and its core, and fails under faults that the core's test finds.
fn check(original: &Design, core: &Design, seed: u64) -> Result<(), TestCaseError> {
    let mut random = Random::new(seed);
    let mut chip = core.clone();
    insert_tap(&mut chip, &random_options(&mut random))
        .unwrap_or_else(|error| panic!("{error}\n{core}"));
    let core_program = Program::of(core);
    let chip_program = Program::of(&chip);

    prop_assert_eq!(Chip::new(&chip).run(&chip_program), Ok(()), "{}", chip);
    let difference = equivalence::compare(original, &chip, &Default::default()).unwrap();
    prop_assert_eq!(difference, None, "{}", chip);
    prop_assert_eq!(&*chip.core(), core);

    // The chip survives both forms of the IR file, and the core's plan survives a test plan file.
    for bytes in [chip.to_bytes().unwrap(), chip.to_json().unwrap().into_bytes()] {
        prop_assert_eq!(&Design::from_bytes(&bytes).unwrap(), &chip);
    }
    let plan = describe(core);
    prop_assert_eq!(read_tpf(&source("own.tpf", &plan.to_string())), Ok(plan));

    // Cycle simulation is slow, so only about one net in 16 is given a fault.
    for (net, _) in original.netlist.nets() {
        if random.below(16) != 0 {
            continue;
        }
        let fails = |design: &Design, program: &Program| {
            let mut faulty = Chip::new(design);
            faulty.force(net, seed % 2 == 1);
            faulty.run(program).is_err()
        };
        let core_fails = fails(core, &core_program);
        let chip_fails = fails(&chip, &chip_program);
        prop_assert!(chip_fails || !core_fails, "{}\n{}", original.netlist[net], chip);
    }
    Ok(())
}

/// The text of one phase of a session. Each register has its function in `uses`, or else holds.
fn random_phase(number: usize, uses: &[&str], random: &mut Random) -> String {
    let mut registers = String::new();
    for register_use in uses.iter().chain(&["Q:LOAD"]) {
        if random.below(3) == 0 {
            let register = register_use.split(':').next().unwrap();
            registers += &format!("{register}:HOLD ");
        } else {
            registers += &format!("{register_use} ");
        }
    }

    let again = random.below(3);
    let go = random.below(3);
    format!("PHASE = {number}, CONTROL_LINE_VAL = again:{again} go:{go}, REG_VAL = {registers};\n")
}

/// The text of a session for the registers of [`BILBO`], with one to three random phases.
fn random_session(number: usize, random: &mut Random) -> String {
    let uses = REGISTER_USES[random.below(REGISTER_USES.len())];
    let phase_count = 1 + random.below(3);
    let phases: String = (0..phase_count).map(|phase| random_phase(phase, uses, random)).collect();
    let cycles = 1 + random.below(33);
    let initial = "b".repeat(CHAIN_LENGTH);
    format!(
        "SESSION {number}; TDM = BILBO; BEGIN_INITIALIZE CHAIN = 1, INT_VEC = {initial}, \
             RES_VEC = NULL, SHIFT_CYCLES = {CHAIN_LENGTH}; END_INITIALIZE
             BEGIN_APPLICATION {phases} APPLY_CYCLES = {cycles}; END_APPLICATION\n"
    )
}

/// Adds a TAP to [`PIPELINE`] by a test plan file with this text. Returns the original design and
/// the chip.
fn with_plan(text: &str, seed: u64) -> bistro_ir::Result<(Design, Design)> {
    let original = bistro_formats::read(&source("pipeline.v", PIPELINE), &Default::default())?;

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut options = random_options(&mut Random::new(seed));
    options.plan = Some(file.path().into());

    let mut chip = original.clone();
    insert_tap(&mut chip, &options)?;
    Ok((original, chip))
}

/// The text of [`BILBO`] with one word deleted, or replaced by another of its words.
fn damaged_plan(random: &mut Random) -> String {
    let mut words: Vec<&str> = BILBO.split_inclusive([' ', ',', ';', ':', '(']).collect();
    let place = random.below(words.len());
    let any_word = words[random.below(words.len())];

    // A word that ends in the same separator is likelier to get past the parser.
    let separator = words[place].chars().last();
    let start = random.below(words.len());
    let similar_word =
        *words.iter().cycle().skip(start).find(|word| word.chars().last() == separator).unwrap();

    words[place] = [any_word, "", similar_word, similar_word][random.below(4)];
    words.concat()
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn self_tests_run_through_the_tap(seed: u64) {
        let mut original =
            if seed % 3 == 0 { random_design::clean(seed) } else { random_design::unruly(seed) };
        if seed % 6 == 0 {
            original.netlist.name = PARTIAL_SCAN.into();
        }
        check(&original, &with_self_test(&original, seed, 8), seed)?;
        check(&original, &original, seed)?;
    }

    #[test]
    fn seeds_and_generated_patterns_run_through_the_tap_on_a_library(seed: u64) {
        let original = mapped(&random_design::unruly(seed), seed);
        let mut core = with_options(&original, seed, |options| {
            options.patterns = Some(6);
            options.reseed = seed % 4 == 0;
            options.double_capture = false;
        });

        let mut generation = bistro_atpg::Options::default();
        if seed % 2 == 1 {
            generation.model = Model::Transition;
            generation.launch_inputs = seed % 4 == 1;
        }
        bistro_atpg::generate_tests(&mut core, &generation).unwrap();

        check(&original, &core, seed)?;
    }

    /// `insert_tap` itself compares the gates with the plan, and fails if they differ.
    #[test]
    fn random_plans_get_hardware_that_follows_them(seed: u64) {
        let mut random = Random::new(seed);
        let definitions = BILBO.split("BEGIN_SESSION_DEF").next().unwrap();
        let sessions: String = (0..4).map(|number| random_session(number, &mut random)).collect();
        let text = format!("{definitions} BEGIN_SESSION_DEF {sessions} END_SESSION_DEF");

        let (original, chip) =
            with_plan(&text, seed).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let difference = equivalence::compare(&original, &chip, &Default::default()).unwrap();
        prop_assert_eq!(difference, None);
    }

    #[test]
    fn a_damaged_plan_is_refused_or_built_right(seed: u64) {
        let mut random = Random::new(seed);
        for _ in 0..40 {
            let text = damaged_plan(&mut random);
            match with_plan(&text, seed) {
                Ok((_, chip)) => prop_assert_eq!(chip.verify(), Ok(())),
                Err(error) => {
                    let is_built_wrong = error.to_string().contains("does not do what");
                    prop_assert!(!is_built_wrong, "{}\n{}", error, text);
                }
            }
        }
    }
}
