//! The IEEE 1149.1 port: the design's own tests through it, and the hardware of random test plans.

use bistro_formats::Source;
use bistro_formats::tpf::{describe, read_tpf};
use bistro_ir::Design;
use bistro_ir::program::Program;
use bistro_logic::{Random, equivalence};
use bistro_sim::Chip;
use bistro_tap_1149::{Encoding, Options, RunClock, Style, insert_tap};
use proptest::prelude::*;

use crate::self_test::{with_options, with_self_test};
use crate::{cases, random_design};

const PIPELINE: &str = include_str!("../../../testdata/plans/pipeline.v");
const BILBO: &str = include_str!("../../../testdata/plans/bilbo.tpf");

fn source(name: &str, text: &str) -> Source {
    Source::new(Some(name.as_ref()), text.into()).unwrap()
}

fn options(random: &mut Random) -> Options {
    use Encoding::*;
    let mut options = Options::default();
    options.bus =
        [Style::Direct, Style::Standard, Style::Compact, Style::Subcompact][random.below(4)];
    options.encode = [Random, Ic, Ow, Oc, Icoz, Icoc, Best][random.below(7)];
    options.run_clock = [RunClock::System, RunClock::System, RunClock::Tck][random.below(3)];
    (options.no_sharing, options.effort, options.seed) = (random.below(4) == 0, 0, random.word());
    options
}

/// The chip passes, keeps its normal mode and its core, and fails under each fault that the core's test finds.
fn check(original: &Design, core: &Design, seed: u64) -> Result<(), TestCaseError> {
    let (mut chip, mut random) = (core.clone(), Random::new(seed));
    insert_tap(&mut chip, &options(&mut random)).unwrap_or_else(|error| panic!("{error}\n{core}"));
    let programs = [core, &chip].map(Program::of);
    prop_assert_eq!(Chip::new(&chip).run(&programs[1]), Ok(()), "{}", chip);
    prop_assert_eq!(
        equivalence::compare(original, &chip, &Default::default()).unwrap(),
        None,
        "{}",
        chip
    );
    prop_assert_eq!(&*chip.core(), core);
    for bytes in [chip.to_bytes().unwrap(), chip.to_json().unwrap().into_bytes()] {
        prop_assert_eq!(&Design::from_bytes(&bytes).unwrap(), &chip);
    }
    let plan = describe(core);
    prop_assert_eq!(read_tpf(&source("own.tpf", &plan.to_string())), Ok(plan));
    for (net, _) in original.netlist.nets().filter(|_| random.below(16) == 0) {
        let [before, after] =
            [(core, &programs[0]), (&chip, &programs[1])].map(|(design, program)| {
                let mut faulty = Chip::new(design);
                faulty.force(net, seed % 2 == 1);
                faulty.run(program).is_err()
            });
        prop_assert!(after || !before, "{}\n{}", original.netlist[net], chip);
    }
    Ok(())
}

/// Sessions for the registers of `bilbo.tpf`, with random phases and seeds.
fn random_sessions(random: &mut Random) -> String {
    let groups = [
        &["a:PG(P4)", "S:SA(P4)", "T:SA(P4)", "out:SA(P6)"][..],
        &["a:PG(P4)", "both:PG(P8)", "out:SA(P6)"],
        &["a:HOLD", "S:PG(P4)", "T:LOAD", "y:LOAD"],
    ];
    let session = |number| {
        let (uses, count) = (groups[random.below(3)], 1 + random.below(3));
        let phase = |phase| {
            let mut own = |name: &&str| {
                if random.below(3) == 0 {
                    format!("{}:HOLD ", name.split(':').next().unwrap())
                } else {
                    format!("{name} ")
                }
            };
            let registers = String::from_iter(uses.iter().chain(&["Q:LOAD"]).map(&mut own));
            format!(
                "PHASE = {phase}, CONTROL_LINE_VAL = again:{} go:{}, REG_VAL = {registers};\n",
                random.below(3),
                random.below(3)
            )
        };
        let phases = String::from_iter((0..count).map(phase));
        format!(
            "SESSION {number}; TDM = BILBO; BEGIN_INITIALIZE CHAIN = 1, INT_VEC = {}, RES_VEC = NULL, SHIFT_CYCLES = 18; END_INITIALIZE
             BEGIN_APPLICATION {phases} APPLY_CYCLES = {}; END_APPLICATION\n", "b".repeat(18), 1 + random.below(33)
        )
    };
    String::from_iter((0..4).map(session))
}

fn with_plan(text: &str, seed: u64) -> bistro_ir::Result<[Design; 2]> {
    let (original, file) = (
        bistro_formats::read(&source("pipeline.v", PIPELINE), &Default::default())?,
        tempfile::NamedTempFile::new().unwrap(),
    );
    let (mut chip, mut options) = (original.clone(), options(&mut Random::new(seed)));
    std::fs::write(&file, text).unwrap();
    options.plan = Some(file.path().into());
    insert_tap(&mut chip, &options).map(|_| [original, chip])
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn self_tests_run_through_the_port(seed: u64) {
        let mut original = if seed % 3 == 0 { random_design::clean(seed) } else { random_design::unruly(seed) };
        if seed % 6 == 0 {
            original.netlist.name = "partial".into();
        }
        check(&original, &with_self_test(&original, seed, 8), seed)?;
        check(&original, &original, seed)?;
    }

    #[test]
    fn seeds_and_generated_patterns_run_through_the_port_on_a_library(seed: u64) {
        let original = crate::libraries::mapped(&random_design::unruly(seed), seed);
        let mut core = with_options(&original, seed, |options| (options.patterns, options.reseed, options.double_capture) = (Some(6), seed % 4 == 0, false));
        let mut generation = bistro_atpg::Options::default();
        if seed % 2 == 1 {
            (generation.model, generation.launch_inputs) = (bistro_sim::Model::Transition, seed % 4 == 1);
        }
        bistro_atpg::generate_tests(&mut core, &generation).unwrap();
        check(&original, &core, seed)?;
    }

    /// The stage itself compares the gates with what the plan says.
    #[test]
    fn random_plans_get_hardware_that_follows_them(seed: u64) {
        let head = BILBO.split("BEGIN_SESSION_DEF").next().unwrap();
        let text = format!("{head} BEGIN_SESSION_DEF {} END_SESSION_DEF", random_sessions(&mut Random::new(seed)));
        let [original, chip] = with_plan(&text, seed).unwrap_or_else(|error| panic!("{error}\n{text}"));
        prop_assert_eq!(equivalence::compare(&original, &chip, &Default::default()).unwrap(), None);
    }

    #[test]
    fn a_damaged_plan_is_refused_or_built_right(seed: u64) {
        let mut random = Random::new(seed);
        for _ in 0..40 {
            let mut words = Vec::from_iter(BILBO.split_inclusive([' ', ',', ';', ':', '(']));
            let (place, other) = (random.below(words.len()), words[random.below(words.len())]);
            let like = words.iter().copied().cycle().skip(random.below(words.len())).find(|own| own.chars().last() == words[place].chars().last());
            words[place] = [other, "", like.unwrap(), like.unwrap()][random.below(4)];
            match with_plan(&words.concat(), seed) {
                Ok([_, chip]) => prop_assert_eq!(chip.verify(), Ok(())),
                Err(error) => prop_assert!(!error.to_string().contains("does not do what"), "{}\n{}", error, words.concat()),
            }
        }
    }
}
