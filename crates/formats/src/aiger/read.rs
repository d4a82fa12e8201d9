//! Makes a netlist from an and-inverter graph.
//!
//! Each variable becomes a net, and a variable that is read inverted gets one inverter. All the
//! nets are made before any gate, because a literal may be read before the line that defines it.

use bistro_ir::{Design, Direction, Error, GateKind, Net, NetId, Port, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{And, Graph, Latch, Terminal};
use crate::draft::{Draft, Undriven};
use crate::options::Context;

struct Reader {
    draft: Draft,
    /// The net of each variable that has been defined.
    variables: FxHashMap<u32, NetId>,
    /// The names that nets have been given. AIGER does not require its symbols to differ.
    net_names: FxHashSet<String>,
}

/// Reads an AIGER file in either form.
pub(crate) fn read(bytes: &[u8], context: &mut Context) -> Result<Design> {
    let graph = Graph::parse(bytes)?;
    let mut reader = Reader {
        draft: Draft::new(&context.default_name, &context.options.library),
        variables: FxHashMap::default(),
        net_names: FxHashSet::default(),
    };

    reader.add_inputs(&graph.inputs)?;
    let latch_outputs = reader.define_latches(&graph.latches)?;
    let and_outputs = reader.define_ands(&graph.ands)?;

    for (latch, output) in graph.latches.iter().zip(latch_outputs) {
        let data = reader.literal_net(latch.next, latch.state.line)?;
        reader.draft.add_flip_flop(data, output, latch.initial);
    }
    for (and, output) in graph.ands.iter().zip(and_outputs) {
        let first = reader.literal_net(and.inputs[0], and.line)?;
        let second = reader.literal_net(and.inputs[1], and.line)?;
        reader.draft.add_gate(GateKind::And, [first, second], output);
    }
    reader.add_outputs(&graph.outputs)?;
    reader.draft.finish(Undriven::Refused, &mut context.warnings)
}

/// Pairs each terminal with its name.
///
/// A terminal with no symbol is named as ABC names it: a prefix and a padded number, as in `pi07`.
fn with_names<'a>(
    terminals: impl ExactSizeIterator<Item = &'a Terminal>,
    prefix: &str,
) -> impl Iterator<Item = (String, &'a Terminal)> {
    let digits = terminals.len().saturating_sub(1).to_string().len();
    terminals.enumerate().map(move |(index, terminal)| {
        let name = terminal.symbol.clone().unwrap_or_else(|| format!("{prefix}{index:0digits$}"));
        (name, terminal)
    })
}

impl Reader {
    fn add_inputs(&mut self, inputs: &[Terminal]) -> Result<()> {
        for (name, input) in with_names(inputs.iter(), "pi") {
            let net = self.define(input.literal, Net::new(&name), input.line)?;
            if !self.net_names.insert(name.clone()) {
                let cause = format!("two inputs are named `{name}`");
                return Err(Error::invalid(cause).remedy("rename one of them").at_line(input.line));
            }
            self.draft.add_port(Port::new(name, Direction::Input, net));
        }
        Ok(())
    }

    /// Makes the output net of each latch. A name that is taken serves only as a hint.
    fn define_latches(&mut self, latches: &[Latch]) -> Result<Vec<NetId>> {
        let mut nets = Vec::new();
        for (name, state) in with_names(latches.iter().map(|latch| &latch.state), "lo") {
            let is_free = self.net_names.insert(name.clone());
            let net = if is_free { Net::new(name) } else { Net::added(name) };
            nets.push(self.define(state.literal, net, state.line)?);
        }
        Ok(nets)
    }

    /// Makes the output net of each AND, named after the number of its variable.
    fn define_ands(&mut self, ands: &[And]) -> Result<Vec<NetId>> {
        let mut nets = Vec::with_capacity(ands.len());
        for and in ands {
            let net = Net::added(format!("n{}", and.output / 2));
            nets.push(self.define(and.output, net, and.line)?);
        }
        Ok(nets)
    }

    /// Adds the output ports. A net that has no name from the file takes that of its first port.
    fn add_outputs(&mut self, outputs: &[Terminal]) -> Result<()> {
        for (name, output) in with_names(outputs.iter(), "po") {
            let id = self.literal_net(output.literal, output.line)?;
            let net = &mut self.draft.design.netlist[id];
            if net.added && self.net_names.insert(name.clone()) {
                *net = Net::new(&name);
            }
            self.draft.add_port(Port::new(name, Direction::Output, id));
        }
        Ok(())
    }

    /// Adds the net of the variable that `literal` stands for.
    fn define(&mut self, literal: u32, net: Net, line: usize) -> Result<NetId> {
        self.draft.line = line;
        let net = self.draft.add_net(net);
        let is_plain_variable = literal >= 2 && literal.is_multiple_of(2);
        if !is_plain_variable || self.variables.insert(literal / 2, net).is_some() {
            return Err(Error::invalid(format!("literal {literal} cannot be defined here"))
                .remedy("define each even literal above 0 once at most")
                .at_line(line));
        }
        Ok(net)
    }

    /// The net that has a literal's value: a constant, a variable, or a variable's inverse.
    fn literal_net(&mut self, literal: u32, line: usize) -> Result<NetId> {
        self.draft.line = line;
        match (literal, self.variables.get(&(literal / 2))) {
            (0, _) => Ok(self.draft.constant(GateKind::Zero)),
            (1, _) => Ok(self.draft.constant(GateKind::One)),
            (_, Some(&net)) => Ok(self.draft.literal(net, literal.is_multiple_of(2))),
            (_, None) => {
                Err(Error::invalid(format!("literal {literal} is read but never defined"))
                    .remedy("define it as an input, a latch or an AND gate")
                    .at_line(line))
            }
        }
    }
}
