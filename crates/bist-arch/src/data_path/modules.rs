//! Lists what the self-test of a data path must test, and what each test demands of the rest.
//!
//! A module is one operation of a functional unit, or a few inputs of a multiplexer. A multiplexer
//! is tested two inputs at a time, because only two words can be sure to get independent patterns.

use bistro_ir::data_path::{DataPath, Operation, Sink, Source, Unit, UnitId};

use super::node::Node;
use super::setting::{Mode, Resource, Setting};

/// The most constant inputs of one multiplexer that one test steps through. Each is a row of the
/// control table.
const MOST_CONSTANTS: usize = 16;
/// Up to this width, random operands are equal, or small, often enough to test any operation.
const WIDEST_EASY_OPERAND: usize = 5;

/// The subject of one test.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Module {
    Unit {
        unit: UnitId,
        /// The number of the unit's operation.
        operation: usize,
        /// An operand whose multiplexer has only constants steps through them, from this one on.
        first_constant: usize,
    },
    Mux {
        sink: Sink,
        /// The numbers of the inputs that the multiplexer passes, one in each cycle in turn.
        inputs: Vec<usize>,
    },
}

/// What the test of a module needs of the rest of the data path.
pub(super) struct Demands {
    /// The modes of the module's own multiplexers and units.
    pub(super) setting: Setting,
    /// The words that need patterns, in groups. The words of one group need independent patterns.
    pub(super) pattern_groups: Vec<Vec<Node>>,
    /// The word that must be observed.
    pub(super) output: Node,
    /// The output of the multiplexer under test, if that is observed only through a unit.
    pub(super) inner: Option<Node>,
}

/// Whether random operands seldom detect the faults of one of a unit's operations.
pub(super) fn is_random_resistant(unit: &Unit, operation: Operation) -> bool {
    use Operation::{Div, Equal, Less, Rem, Shl, Shr, SignedLess, Sra};
    unit.operands[0].width() > WIDEST_EASY_OPERAND
        && matches!(operation, Less | SignedLess | Equal | Div | Rem | Shl | Shr | Sra)
}

/// Whether a unit gets control points, because one of its operations resists random patterns.
pub(super) fn needs_control_points(unit: &Unit) -> bool {
    unit.operations.iter().any(|&operation| is_random_resistant(unit, operation))
}

/// The multiplexers in front of a unit's two operands.
pub(super) fn operands_of(unit: UnitId) -> [Sink; 2] {
    [Sink::Operand(unit, 0), Sink::Operand(unit, 1)]
}

fn has_only_constants(path: &DataPath, sink: Sink) -> bool {
    path[sink].inputs.iter().all(|input| input.number().is_some())
}

/// Every module of a data path: first the units, and then the multiplexers.
pub(super) fn modules(path: &DataPath) -> Vec<Module> {
    let mut modules = Vec::new();
    for unit in path.unit_ids() {
        let constants = (operands_of(unit).into_iter())
            .filter(|&sink| has_only_constants(path, sink))
            .map(|sink| path[sink].inputs.len())
            .max()
            .unwrap_or(1);
        for operation in 0..path[unit].operations.len() {
            for first_constant in (0..constants).step_by(MOST_CONSTANTS) {
                modules.push(Module::Unit { unit, operation, first_constant });
            }
        }
    }
    for sink in path.sinks() {
        // The unit's own tests cover an operand that has one input, or only constants. The test of
        // a register's multiplexer is also the test of the register.
        let chooses_words = path[sink].inputs.len() > 1 && !has_only_constants(path, sink);
        if chooses_words || matches!(sink, Sink::Register(_)) {
            let tests = split_inputs(path, sink);
            modules.extend(tests.into_iter().map(|inputs| Module::Mux { sink, inputs }));
        }
    }
    modules
}

/// Shares out the inputs of a multiplexer among its tests: two words for each, and some constants.
fn split_inputs(path: &DataPath, sink: Sink) -> Vec<Vec<usize>> {
    let (constants, mut words): (Vec<usize>, Vec<usize>) = (path.feeds(sink))
        .map(|(input, _)| input)
        .partition(|&input| path[sink].inputs[input].number().is_some());

    // An input must also carry patterns while another passes, so an odd one gets a partner.
    if words.len() > 1 && words.len() % 2 == 1 {
        words.push(words[0]);
    }
    let mut tests: Vec<Vec<usize>> = words.chunks(2).map(<[usize]>::to_vec).collect();

    let count = tests.len().max(constants.len().div_ceil(MOST_CONSTANTS)).max(1);
    let first_word = words.iter().copied().take(1).collect();
    tests.resize(count, first_word);
    for (number, input) in constants.into_iter().enumerate() {
        tests[count - 1 - number % count].push(input);
    }

    // Input 0 makes a register hold. It comes straight after the words, so that the register then
    // holds a pattern and not a constant.
    if matches!(sink, Sink::Register(register) if path.holds(register)) {
        let place = tests[0].len().min(words.len().clamp(1, 2));
        tests[0].insert(place, 0);
    }
    tests
}

impl Module {
    /// The word that the module drives.
    pub(super) fn output(&self) -> Node {
        match *self {
            Self::Unit { unit, .. } => Node::Word(Source::Unit(unit)),
            Self::Mux { sink, .. } => Node::Mux(sink),
        }
    }

    /// Two easier modules to test in place of one that has no I-paths: the multiplexer's first
    /// input, and its other inputs. The list is empty if the module cannot be split.
    pub(super) fn split(&self) -> Vec<Self> {
        match *self {
            Self::Mux { sink, ref inputs } if inputs.len() > 1 => vec![
                Self::Mux { sink, inputs: inputs[..1].to_vec() },
                Self::Mux { sink, inputs: inputs[1..].to_vec() },
            ],
            _ => Vec::new(),
        }
    }

    /// What the module's test needs, under `parallel` or else under `single-control`.
    pub(super) fn demands(&self, path: &DataPath, is_parallel: bool) -> Demands {
        let mut demands = Demands {
            setting: Setting::new(),
            pattern_groups: Vec::new(),
            output: self.output(),
            inner: None,
        };
        match *self {
            Self::Unit { unit, operation, first_constant } => {
                demands.include_unit(path, unit, operation, first_constant);
            }
            Self::Mux { sink, ref inputs } => demands.include_mux(path, sink, inputs, is_parallel),
        }
        demands
    }
}

impl Demands {
    /// Adds the demands of a multiplexer that passes `inputs` in turn.
    ///
    /// Under `parallel` no unit has a thru function. So a unit just before or just after the
    /// multiplexer is tested together with it, and performs its first operation.
    fn include_mux(&mut self, path: &DataPath, sink: Sink, inputs: &[usize], is_parallel: bool) {
        self.setting.insert(Resource::Mux(sink), inputs.iter().copied().map(Mode::Input).collect());

        let mut words = Vec::new();
        let tested = path.feeds(sink).filter(|(input, _)| inputs.contains(input));
        for source in tested.flat_map(|(_, wiring)| wiring.sources()) {
            match source {
                Source::Unit(unit) if is_parallel => self.include_unit(path, unit, 0, 0),
                // The register gets its patterns through the very multiplexer that is under test.
                Source::Register(register) if !is_parallel && sink == Sink::Register(register) => {}
                _ if words.contains(&Node::Word(source)) => {}
                _ => words.push(Node::Word(source)),
            }
        }
        self.pattern_groups.splice(..0, words.chunks(2).map(<[Node]>::to_vec));

        if is_parallel && let Sink::Operand(unit, _) = sink {
            self.include_unit(path, unit, 0, 0);
            self.inner = Some(self.output);
            self.output = Node::Word(Source::Unit(unit));
        }
    }

    /// Adds the demands of a unit that performs `operation`, unless the unit is included already.
    fn include_unit(
        &mut self,
        path: &DataPath,
        unit: UnitId,
        operation: usize,
        first_constant: usize,
    ) {
        if self.setting.insert(Resource::Unit(unit), vec![Mode::Operate(operation)]).is_some() {
            return;
        }
        let mut operands = Vec::new();
        for sink in operands_of(unit) {
            if Node::Mux(sink) == self.output {
                // The multiplexer under test supplies this operand.
                continue;
            }
            if has_only_constants(path, sink) {
                let count = path[sink].inputs.len();
                let constants = (first_constant.min(count - 1)..count).take(MOST_CONSTANTS);
                self.setting.insert(Resource::Mux(sink), constants.map(Mode::Input).collect());
            } else {
                operands.push(Node::Mux(sink));
            }
        }
        if !operands.is_empty() {
            self.pattern_groups.push(operands);
        }
    }
}
