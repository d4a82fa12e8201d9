//! A data path as register-level Verilog.

use bistro_ir::data_path::{Bit, Controller, Operation, Sink, Source, UnitId};
use bistro_ir::{Design, Result};

use super::{Piece, View, pieces, raising};
use crate::text::emit;
use crate::verilog::{bounds, identifier};

/// One module with the ports and the cycle-by-cycle behaviour of the gates.
pub fn write_rtl_verilog(design: &Design) -> Result<String> {
    let view = View::new(design)?;
    let (View { netlist, path, .. }, writer) = (&view, Writer(&view));
    let ports = view.ports().map(|(port, is_input)| {
        format!(
            "  {} {}{}",
            if is_input { "input" } else { "output" },
            bounds(port.range),
            identifier(&port.name)
        )
    });
    let mut text = format!(
        "module {} (\n{}\n);\n",
        identifier(&netlist.name),
        Vec::from_iter(ports).join(",\n")
    );
    for register in &path.registers {
        emit!(
            text,
            "  reg [{}:0] {}; // {}",
            register.nets.len() - 1,
            identifier(&register.name),
            register.values.join(", ").escape_debug()
        );
    }
    path.units.iter().for_each(|unit| {
        emit!(text, "  wire [{}:0] {};", unit.width() - 1, identifier(&unit.name))
    });
    path.lines.iter().for_each(|line| emit!(text, "  wire {};", identifier(&line.name)));
    path.controllers.iter().for_each(|controller| writer.controller(&mut text, controller));
    path.unit_ids().for_each(|unit| writer.unit(&mut text, unit));
    emit!(text, "\n  always @(posedge {}) begin", writer.name(Source::Input(path.clock)));
    for id in path.register_ids() {
        emit!(
            text,
            "    {} <= {};",
            writer.name(Source::Register(id)),
            writer.mux(Sink::Register(id))
        );
    }
    emit!(text, "  end\n");
    path.outputs.iter().for_each(|(port, wiring)| {
        emit!(text, "  assign {} = {};", identifier(&netlist[*port].name), writer.word(wiring))
    });
    Ok(text + "endmodule\n")
}

struct Writer<'a>(&'a View<'a>);

impl Writer<'_> {
    fn name(&self, source: Source) -> String {
        identifier(self.0.path.name(source, self.0.netlist)).into()
    }

    fn word(&self, bits: &[Bit<Source>]) -> String {
        let term = |piece| match piece {
            Piece::Constant(digits) => {
                format!("{}'d{}", digits.len(), u128::from_str_radix(&digits, 2).unwrap_or(0))
            }
            Piece::Slice(source, bits, inverted) => {
                let part = match self
                    .0
                    .index(source, bits.end - 1)
                    .zip(self.0.index(source, bits.start))
                    .filter(|_| !self.0.is_whole(source, &bits))
                {
                    Some((left, right)) if left == right => format!("[{left}]"),
                    Some((left, right)) => format!("[{left}:{right}]"),
                    None => String::new(),
                };
                format!("{}{}{part}", if inverted { "~" } else { "" }, self.name(source))
            }
        };
        let terms = Vec::from_iter(pieces(bits).into_iter().map(term));
        let runs = Vec::from_iter(terms.chunk_by(|a, b| a == b).map(|run| {
            if run.len() > 1 { format!("{{{}{{{}}}}}", run.len(), run[0]) } else { run[0].clone() }
        }));
        if let [only] = &runs[..] { only.clone() } else { format!("{{{}}}", runs.join(", ")) }
    }

    fn choice(&self, lines: &[bistro_ir::data_path::LineId], options: &[String]) -> String {
        String::from_iter(lines.iter().zip(&options[1..]).map(|(&line, option)| {
            format!("{} ? {option}\n      : ", self.name(Source::Line(line)))
        })) + &options[0]
    }

    fn mux(&self, sink: Sink) -> String {
        let mux = &self.0.path[sink];
        self.choice(&mux.selects, &Vec::from_iter(mux.inputs.iter().map(|input| self.word(input))))
    }

    fn unit(&self, text: &mut String, id: UnitId) {
        let (unit, [a, b]) = (
            &self.0.path[id],
            [0, 1].map(|side| identifier(&self.0.operands[&Sink::Operand(id, side)])),
        );
        text.push('\n');
        (0..2).for_each(|side| {
            emit!(
                text,
                "  wire [{}:0] {} = {};",
                unit.operands[0].width() - 1,
                [&a, &b][side],
                self.mux(Sink::Operand(id, side))
            )
        });
        let result = |operation: &Operation| {
            let symbol = match operation {
                Operation::Sra => return format!("$unsigned($signed({a}) >>> {b})"),
                Operation::SignedLess => return format!("$signed({a}) < $signed({b})"),
                Operation::Add => "+",
                Operation::Sub => "-",
                Operation::Mul => "*",
                Operation::Div => return format!("({b} == 0 ? ~{b} : {a} / {b})"),
                Operation::Rem => return format!("({b} == 0 ? {a} : {a} % {b})"),
                Operation::And => "&",
                Operation::Or => "|",
                Operation::Xor => "^",
                Operation::Shl => "<<",
                Operation::Shr => ">>",
                Operation::Less => "<",
                Operation::Equal => "==",
            };
            format!("{a} {symbol} {b}")
        };
        emit!(
            text,
            "  assign {} = {};",
            identifier(&unit.name),
            self.choice(&unit.selects, &Vec::from_iter(unit.operations.iter().map(result)))
        );
    }

    fn controller(&self, text: &mut String, controller: &Controller) {
        let (path, state, names) = (
            self.0.path,
            identifier(&controller.name),
            Vec::from_iter(controller.states.iter().map(|state| identifier(&state.name))),
        );
        emit!(
            text,
            "\n  localparam {};",
            Vec::from_iter(names.iter().enumerate().map(|(code, name)| format!("{name} = {code}")))
                .join(", ")
        );
        emit!(text, "  reg [{}:0] {state};", (names.len() - 1).max(1).ilog2());
        emit!(
            text,
            "  always @(posedge {})\n    if ({}) {state} <= {};\n    else case ({state})",
            self.name(Source::Input(path.clock)),
            self.name(Source::Input(path.reset)),
            names[0]
        );
        for (own, name) in controller.states.iter().zip(&names) {
            let next = |exit: usize| &names[own.exits[exit].to as usize];
            let test = own.status.map(|status| {
                format!("{} ? {} : ", self.word(&[controller.statuses[status as usize]]), next(1))
            });
            emit!(text, "      {name}: {state} <= {}{};", test.unwrap_or_default(), next(0));
        }
        emit!(text, "      default: {state} <= {};\n    endcase", names[0]);
        for (place, &line) in controller.lines.iter().enumerate() {
            let term = |(name, status): (&str, Option<Bit<Source>>)| {
                format!(
                    "{state} == {}{}",
                    identifier(name),
                    status.map(|bit| format!(" && {}", self.word(&[bit]))).unwrap_or_default()
                )
            };
            let terms = Vec::from_iter(raising(controller, place).map(term));
            emit!(
                text,
                "  assign {} = {};",
                self.name(Source::Line(line)),
                if terms.is_empty() { "1'b0".into() } else { terms.join(" || ") }
            );
        }
    }
}
