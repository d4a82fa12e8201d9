//! What is tested: each operation of each unit, and each multiplexer, two inputs at a time.

use bistro_ir::data_path::{DataPath, Operation, Sink, Source, UnitId};

use super::ways::{Choice, Node, Resource, Setting};

/// The most phases that one module's constants may take.
const MOST_PHASES: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Module {
    /// With the operation, and the first of the constants that an operand goes through if it has nothing else.
    Unit(UnitId, usize, usize),
    /// With the inputs that it passes, one in each phase.
    Mux(Sink, Vec<usize>),
}

/// What a module needs of the rest.
pub(super) struct Demands {
    pub(super) setting: Setting,
    /// The words that need patterns. Those of one group need independent ones.
    pub(super) groups: Vec<Vec<Node>>,
    /// What no control path may pass. The last is what must be observed.
    pub(super) own: Vec<Node>,
}

/// Whether random operands seldom tell the faults of an operation, so that it needs test points.
pub(super) fn resists(operation: Operation, width: usize) -> bool {
    use Operation::*;
    width > 5 && matches!(operation, Less | SignedLess | Equal | Div | Rem | Shl | Shr | Sra)
}

fn is_constant(path: &DataPath, sink: Sink) -> bool {
    path[sink].inputs.iter().all(|input| input.number().is_some())
}

pub(super) fn modules(path: &DataPath) -> Vec<Module> {
    let mut all = Vec::new();
    for id in path.unit_ids() {
        let sides = [0, 1].map(|side| Sink::Operand(id, side));
        let constants = sides
            .into_iter()
            .filter(|&sink| is_constant(path, sink))
            .map(|sink| path[sink].inputs.len())
            .max()
            .unwrap_or(1);
        for operation in 0..path[id].operations.len() {
            all.extend(
                (0..constants).step_by(MOST_PHASES).map(|first| Module::Unit(id, operation, first)),
            );
        }
    }
    for sink in path.sinks().filter(|&sink| {
        matches!(sink, Sink::Register(_)) || path[sink].inputs.len() > 1 && !is_constant(path, sink)
    }) {
        let (constants, mut words): (Vec<usize>, Vec<usize>) = path
            .feeds(sink)
            .map(|feed| feed.0)
            .partition(|&input| path[sink].inputs[input].number().is_some());
        // An input must also carry patterns while another passes.
        words.extend(words.first().copied().filter(|_| words.len() > 1 && words.len() % 2 == 1));
        let mut tests = Vec::from_iter(words.chunks(2).map(<[usize]>::to_vec));
        tests.resize(
            tests.len().max(constants.len().div_ceil(MOST_PHASES)).max(1),
            words.first().copied().into_iter().collect(),
        );
        let count = tests.len();
        constants
            .into_iter()
            .enumerate()
            .for_each(|(place, input)| tests[count - 1 - place % count].push(input));
        // A register holds straight after it has loaded a pattern, not a constant.
        if matches!(sink, Sink::Register(register) if path.holds(register)) {
            let place = tests[0].len().min(words.len().clamp(1, 2));
            tests[0].insert(place, 0);
        }
        all.extend(tests.into_iter().map(|inputs| Module::Mux(sink, inputs)));
    }
    all
}

impl Module {
    pub(super) fn output(&self) -> Node {
        match self {
            Self::Unit(unit, ..) => Node::Word(Source::Unit(*unit)),
            Self::Mux(sink, _) => Node::Mux(*sink),
        }
    }

    /// The same test as two, each with only one of the first two inputs.
    pub(super) fn halves(&self) -> Vec<Self> {
        match self {
            Self::Mux(sink, inputs) if inputs.len() > 1 => {
                vec![Self::Mux(*sink, inputs[..1].to_vec()), Self::Mux(*sink, inputs[1..].to_vec())]
            }
            _ => Vec::new(),
        }
    }

    /// In a parallel test no unit passes a word, so one before or after a multiplexer is part of its kernel.
    pub(super) fn demands(&self, path: &DataPath, is_parallel: bool) -> Demands {
        let mut demands =
            Demands { setting: Setting::new(), groups: Vec::new(), own: vec![self.output()] };
        match *self {
            Self::Unit(unit, operation, first) => demands.operate(path, unit, operation, first),
            Self::Mux(sink, ref inputs) => {
                demands.setting.insert(
                    Resource::Mux(sink),
                    inputs.iter().copied().map(Choice::Input).collect(),
                );
                let mut sources = Vec::new();
                for source in path
                    .feeds(sink)
                    .filter(|feed| inputs.contains(&feed.0))
                    .flat_map(|feed| feed.1.sources())
                {
                    match source {
                        Source::Unit(unit) if is_parallel => demands.operate(path, unit, 0, 0),
                        _ if sources.contains(&Node::Word(source))
                            || !is_parallel
                                && matches!((source, sink), (Source::Register(own), Sink::Register(same)) if own == same) =>
                            {}
                        _ => sources.push(Node::Word(source)),
                    }
                }
                demands.groups.splice(..0, sources.chunks(2).map(<[Node]>::to_vec));
                if let (Sink::Operand(unit, _), true) = (sink, is_parallel) {
                    demands.operate(path, unit, 0, 0);
                    demands.own.push(Node::Word(Source::Unit(unit)));
                }
            }
        }
        demands
    }
}

impl Demands {
    fn operate(&mut self, path: &DataPath, unit: UnitId, operation: usize, first: usize) {
        if self.setting.insert(Resource::Unit(unit), vec![Choice::Operate(operation)]).is_some() {
            return;
        }
        let mut group = Vec::new();
        for sink in [0, 1]
            .map(|side| Sink::Operand(unit, side))
            .into_iter()
            .filter(|&sink| !self.own.contains(&Node::Mux(sink)))
        {
            match is_constant(path, sink) {
                true => {
                    _ = self.setting.insert(
                        Resource::Mux(sink),
                        (first.min(path[sink].inputs.len() - 1)..path[sink].inputs.len())
                            .take(MOST_PHASES)
                            .map(Choice::Input)
                            .collect(),
                    )
                }
                false => group.push(Node::Mux(sink)),
            }
        }
        self.groups.extend((!group.is_empty()).then_some(group));
    }
}
