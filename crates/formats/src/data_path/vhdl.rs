//! A data path as register-level VHDL-93.

use bistro_ir::data_path::{Bit, Controller, LineId, Operation, Sink, Source, UnitId};
use bistro_ir::{Design, Result};

use super::{Piece, View, pieces, raising};
use crate::text::emit;

const KEYWORDS: &str = "abs access after alias all and architecture array assert attribute begin block body buffer bus \
    case component configuration constant disconnect downto else elsif end entity exit file for function generate \
    generic group guarded if impure in inertial inout is label library linkage literal loop map mod nand new next nor \
    not null of on open or others out package port postponed procedure process pure range record register reject rem \
    report return rol ror select severity shared signal sla sll sra srl subtype then to transport type unaffected units \
    until use variable wait when while with xnor xor";

/// Whether VHDL-93 reserves a word, in any letter case.
pub fn is_vhdl_keyword(word: &str) -> bool {
    static WORDS: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| KEYWORDS.split(' ').collect());
    WORDS.contains(word.to_ascii_lowercase().as_str())
}

fn identifier(name: &str) -> String {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .split('_')
            .all(|word| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric()));
    if is_plain && !is_vhdl_keyword(name) {
        name.into()
    } else {
        format!("\\{}\\", name.replace('\\', "\\\\"))
    }
}

/// The units that `numeric_std` does not have as they are.
const FUNCTIONS: &str = "
  function dft_flag(holds : boolean; width : positive) return unsigned is
  begin
    return to_unsigned(boolean'pos(holds), width);
  end;
  function dft_places(word : unsigned) return natural is
  begin
    if word > word'length then return word'length; end if;
    return to_integer(resize(word, 8));
  end;
  function dft_div(a, b : unsigned) return unsigned is
  begin
    if b = 0 then return not b; end if;
    return a / b;
  end;
  function dft_rem(a, b : unsigned) return unsigned is
  begin
    if b = 0 then return a; end if;
    return a rem b;
  end;
";

/// One entity with the ports and the cycle-by-cycle behaviour of the gates.
pub fn write_rtl_vhdl(design: &Design) -> Result<String> {
    let view = View::new(design)?;
    let (View { netlist, path, .. }, writer, name) =
        (&view, Writer(&view), identifier(&view.netlist.name));
    let ports = view.ports().map(|(port, is_input)| {
        let range = port.range.map(|range| {
            format!(
                "_vector({} {} {})",
                range.left,
                if range.left >= range.right { "downto" } else { "to" },
                range.right
            )
        });
        format!(
            "    {} : {} std_logic{}",
            identifier(&port.name),
            if is_input { "in" } else { "out" },
            range.unwrap_or_default()
        )
    });
    let mut text =
        String::from("library ieee;\nuse ieee.std_logic_1164.all;\nuse ieee.numeric_std.all;\n");
    emit!(
        text,
        "\nentity {name} is\n  port (\n{});\nend;\n\narchitecture rtl of {name} is",
        Vec::from_iter(ports).join(";\n")
    );
    let declared = |name: &str, width: usize| {
        format!(
            "  signal {} : unsigned({} downto 0) := (others => '0');",
            identifier(name),
            width - 1
        )
    };
    path.registers.iter().for_each(|register| {
        emit!(
            text,
            "{} -- {}",
            declared(&register.name, register.nets.len()),
            register.values.join(", ").escape_debug()
        )
    });
    path.units.iter().for_each(|unit| emit!(text, "{}", declared(&unit.name, unit.width())));
    path.sinks()
        .for_each(|sink| emit!(text, "{}", declared(&view.operands[&sink], path[sink].width())));
    path.lines
        .iter()
        .for_each(|line| emit!(text, "  signal {} : std_logic;", identifier(&line.name)));
    for (number, controller) in path.controllers.iter().enumerate() {
        emit!(
            text,
            "  type dft_states{number} is ({});",
            Vec::from_iter(controller.states.iter().map(|state| identifier(&state.name)))
                .join(", ")
        );
        emit!(text, "  signal {} : dft_states{number};", identifier(&controller.name));
    }

    let mut body = String::new();
    path.controllers.iter().for_each(|controller| writer.controller(&mut body, controller));
    path.unit_ids().for_each(|unit| writer.unit(&mut body, unit));
    for id in path.register_ids() {
        body.push('\n');
        let data = writer.mux(&mut body, Sink::Register(id));
        emit!(
            body,
            "  {} <= {data} when rising_edge({});",
            writer.name(Source::Register(id)),
            writer.name(Source::Input(path.clock))
        );
    }
    body.push('\n');
    for (port, wiring) in &path.outputs {
        let value = if netlist[*port].range.is_some() {
            format!("std_logic_vector({})", writer.word(wiring))
        } else {
            writer.bit(wiring[0])
        };
        emit!(body, "  {} <= {value};", identifier(&netlist[*port].name));
    }
    let is_used = |function: &&str| {
        body.contains(
            function.split(['(', ' ']).find(|word| word.starts_with("dft_")).unwrap_or_default(),
        )
    };
    text.extend(FUNCTIONS.split_inclusive("\n  end;\n").filter(is_used));
    Ok(text + "begin" + &body + "end;\n")
}

struct Writer<'a>(&'a View<'a>);

impl Writer<'_> {
    fn name(&self, source: Source) -> String {
        identifier(self.0.path.name(source, self.0.netlist))
    }

    fn bit(&self, bit: Bit<Source>) -> String {
        match bit {
            Bit::Constant(high) => format!("'{}'", u8::from(high)),
            Bit::Of { inverted: true, .. } => format!("(not {})", self.bit(bit ^ true)),
            Bit::Of { source, index, .. } => {
                self.name(source)
                    + &self
                        .0
                        .index(source, index.into())
                        .map(|index| format!("({index})"))
                        .unwrap_or_default()
            }
        }
    }

    /// An expression of type `unsigned`.
    fn word(&self, bits: &[Bit<Source>]) -> String {
        let term = |piece| match piece {
            Piece::Constant(digits) => format!("unsigned'(\"{digits}\")"),
            Piece::Slice(source, bits, inverted) => {
                let name = self.name(source);
                let word = match self
                    .0
                    .index(source, bits.end - 1)
                    .zip(self.0.index(source, bits.start))
                {
                    None => format!("unsigned'(0 => {name})"),
                    Some(_) if self.0.is_whole(source, &bits) => name,
                    Some((left, right)) => {
                        let ascends = self.0.index(source, 0) > self.0.index(source, 1);
                        format!("{name}({left} {} {right})", if ascends { "to" } else { "downto" })
                    }
                };
                let word = if matches!(source, Source::Input(_)) && !word.starts_with("unsigned'") {
                    format!("unsigned({word})")
                } else {
                    word
                };
                if inverted { format!("(not {word})") } else { word }
            }
        };
        Vec::from_iter(pieces(bits).into_iter().map(term)).join(" & ")
    }

    fn choose(&self, text: &mut String, target: &str, lines: &[LineId], options: &[String]) {
        let others = lines.iter().zip(&options[1..]).map(|(&line, option)| {
            format!("{option} when {} = '1'\n    else ", self.name(Source::Line(line)))
        });
        emit!(text, "  {target} <= {}{};", String::from_iter(others), options[0]);
    }

    /// Returns the name of its output.
    fn mux(&self, text: &mut String, sink: Sink) -> String {
        let (mux, name) = (&self.0.path[sink], identifier(&self.0.operands[&sink]));
        self.choose(
            text,
            &name,
            &mux.selects,
            &Vec::from_iter(mux.inputs.iter().map(|input| self.word(input))),
        );
        name
    }

    fn unit(&self, text: &mut String, id: UnitId) {
        text.push('\n');
        let (unit, [a, b]) =
            (&self.0.path[id], [0, 1].map(|side| self.mux(text, Sink::Operand(id, side))));
        let width = unit.width();
        let result = |operation: &Operation| match operation {
            Operation::Add => format!("{a} + {b}"),
            Operation::Sub => format!("{a} - {b}"),
            Operation::Mul => format!("resize({a} * {b}, {width})"),
            Operation::Div | Operation::Rem => format!("dft_{}({a}, {b})", operation.name()),
            Operation::And | Operation::Or | Operation::Xor => {
                format!("{a} {} {b}", operation.name())
            }
            Operation::Shl => format!("shift_left({a}, dft_places({b}))"),
            Operation::Shr => format!("shift_right({a}, dft_places({b}))"),
            Operation::Sra => format!("unsigned(shift_right(signed({a}), dft_places({b})))"),
            Operation::Less => format!("dft_flag({a} < {b}, {width})"),
            Operation::SignedLess => format!("dft_flag(signed({a}) < signed({b}), {width})"),
            Operation::Equal => format!("dft_flag({a} = {b}, {width})"),
        };
        self.choose(
            text,
            &identifier(&unit.name),
            &unit.selects,
            &Vec::from_iter(unit.operations.iter().map(result)),
        );
    }

    fn test(&self, bit: Bit<Source>) -> String {
        match bit {
            Bit::Constant(high) => high.to_string(),
            Bit::Of { inverted, .. } => {
                format!("{} = '{}'", self.bit(bit ^ inverted), u8::from(!inverted))
            }
        }
    }

    fn controller(&self, text: &mut String, controller: &Controller) {
        let (state, names) = (
            identifier(&controller.name),
            Vec::from_iter(controller.states.iter().map(|state| identifier(&state.name))),
        );
        let [clock, reset] =
            [self.0.path.clock, self.0.path.reset].map(|port| self.name(Source::Input(port)));
        emit!(
            text,
            "\n  process ({clock})\n  begin\n    if rising_edge({clock}) then\n      case {state} is"
        );
        for (own, name) in controller.states.iter().zip(&names) {
            let go = |exit: usize| format!("{state} <= {};", names[own.exits[exit].to as usize]);
            let branch = own.status.map(|status| {
                format!(
                    "if {} then {} else {} end if;",
                    self.test(controller.statuses[status as usize]),
                    go(1),
                    go(0)
                )
            });
            emit!(text, "        when {name} => {}", branch.unwrap_or_else(|| go(0)));
        }
        emit!(
            text,
            "      end case;\n      if {reset} = '1' then {state} <= {}; end if;\n    end if;\n  end process;",
            names[0]
        );
        for (place, &line) in controller.lines.iter().enumerate() {
            let term = |(name, status): (&str, Option<Bit<Source>>)| match status {
                Some(bit) => format!("({state} = {} and {})", identifier(name), self.test(bit)),
                None => format!("{state} = {}", identifier(name)),
            };
            let terms = Vec::from_iter(raising(controller, place).map(term));
            emit!(
                text,
                "  {} <= {}'0';",
                self.name(Source::Line(line)),
                if terms.is_empty() {
                    String::new()
                } else {
                    format!("'1' when {} else ", terms.join(" or "))
                }
            );
        }
    }
}
