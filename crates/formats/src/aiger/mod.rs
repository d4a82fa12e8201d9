//! Biere's AIGER format for and-inverter graphs, in ASCII and in binary.

mod graph;

use bistro_ir::{Design, Direction, Error, GateKind, Net, NetId, Port, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::draft::{Draft, Undriven};
use crate::read::Context;
use graph::{Graph, Terminal};

pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [b'a', b'i', b'g', b' ', b'0'..=b'9', ..])
}

struct Reader {
    draft: Draft,
    variables: FxHashMap<u32, NetId>,
    net_names: FxHashSet<String>,
}

pub(crate) fn read(bytes: &[u8], context: &mut Context) -> Result<Design> {
    let graph = Graph::parse(bytes)?;
    let mut reader = Reader {
        draft: Draft::new(&context.name, &context.options.library),
        variables: FxHashMap::default(),
        net_names: FxHashSet::default(),
    };
    for (name, input) in named(graph.inputs.iter(), "pi") {
        let net = reader.define(input.literal, Net::new(&name), input.line)?;
        if !reader.net_names.insert(name.clone()) {
            let cause = format!("two inputs are named `{name}`");
            return Err(Error::new(cause).remedy("rename one of them").at_line(input.line));
        }
        reader.draft.port(Port::new(name, Direction::Input, net));
    }
    let mut states = Vec::new();
    for (name, state) in named(graph.latches.iter().map(|latch| &latch.state), "lo") {
        let net =
            if reader.net_names.insert(name.clone()) { Net::new(name) } else { Net::added(name) };
        states.push(reader.define(state.literal, net, state.line)?);
    }
    let ands = graph
        .ands
        .iter()
        .map(|and| reader.define(and.output, Net::added(format!("n{}", and.output / 2)), and.line));
    let ands = ands.collect::<Result<Vec<_>>>()?;

    for (latch, state) in graph.latches.iter().zip(states) {
        let next = reader.literal(latch.next, latch.state.line)?;
        reader.draft.flip_flop(next, state, latch.initial);
    }
    for (and, output) in graph.ands.iter().zip(ands) {
        let [first, second] = and.inputs.map(|input| reader.literal(input, and.line));
        reader.draft.gate(GateKind::And, [first?, second?], output);
    }
    for (name, output) in named(graph.outputs.iter(), "po") {
        let id = reader.literal(output.literal, output.line)?;
        let net = &mut reader.draft.design.netlist[id];
        if net.added && reader.net_names.insert(name.clone()) {
            *net = Net::new(&name);
        }
        reader.draft.port(Port::new(name, Direction::Output, id));
    }
    reader.draft.finish(Undriven::Refused, &mut context.warnings)
}

/// Each terminal with its symbol, or else with a number that is padded as ABC pads it.
fn named<'a>(
    terminals: impl ExactSizeIterator<Item = &'a Terminal>,
    prefix: &str,
) -> impl Iterator<Item = (String, &'a Terminal)> {
    let digits = terminals.len().saturating_sub(1).to_string().len();
    terminals.enumerate().map(move |(index, terminal)| {
        (terminal.symbol.clone().unwrap_or_else(|| format!("{prefix}{index:0digits$}")), terminal)
    })
}

impl Reader {
    fn define(&mut self, literal: u32, net: Net, line: usize) -> Result<NetId> {
        self.draft.line = line;
        let net = self.draft.net(net);
        if literal < 2 || literal % 2 == 1 || self.variables.insert(literal / 2, net).is_some() {
            return Err(Error::new(format!("literal {literal} cannot be defined here"))
                .remedy("define each even literal above 0 once at most")
                .at_line(line));
        }
        Ok(net)
    }

    fn literal(&mut self, literal: u32, line: usize) -> Result<NetId> {
        self.draft.line = line;
        match (literal, self.variables.get(&(literal / 2))) {
            (0, _) => Ok(self.draft.constant(GateKind::Zero)),
            (1, _) => Ok(self.draft.constant(GateKind::One)),
            (_, Some(&net)) => Ok(self.draft.literal(net, literal.is_multiple_of(2))),
            (_, None) => Err(Error::new(format!("literal {literal} is read but never defined"))
                .remedy("define it as an input, a latch or an AND gate")
                .at_line(line)),
        }
    }
}
