//! Turns Yosys's internal one-bit cells, such as `$_AND_` and `$_DFFE_PN0P_`, into generic cells.
//!
//! A netlist from Yosys may instantiate these cells without defining them. Each cell's name says
//! all that it does. One that no single generic cell matches becomes a few gates.

use bistro_ir::{Cell, CellKind, Control, Edge, FlipFlop, GateKind, Latch, NetId};

use crate::draft::Draft;

/// The function of one of Yosys's cells.
#[derive(Clone, Copy)]
pub(super) enum YosysCell {
    /// A plain gate with the inputs A, B and so on.
    Gate { kind: GateKind, inputs: usize },
    /// A gate of A and of the inverse of B.
    GateWithInvertedB(GateKind),
    /// An AND-OR-invert or OR-AND-invert cell with three or four inputs. A gate of the first kind
    /// joins A and B, and another joins C and D if there is a D. The second gate makes the output.
    TwoLevel { first: GateKind, second: GateKind, inputs: usize },
    /// A multiplexer that passes B while S is 1, and otherwise A.
    Mux { inverts: bool },
    /// A driver that passes A while E is 1.
    Tristate,
    /// A multiplexer of 4, 8 or 16 inputs from A on. Its selects are S, T, U and V, lowest first.
    WideMux { selects: usize },
    /// A latch with any controls.
    Latch(YosysLatch),
    /// A flip-flop with any controls.
    FlipFlop(YosysFlipFlop),
}

/// The controls of one of Yosys's flip-flops. Each that exists is `Some(true)` if it is active
/// high, and `Some(false)` if it is active low.
#[derive(Clone, Copy, Default)]
pub(super) struct YosysFlipFlop {
    /// Pin C, which is active high for a rising edge. `$_FF_` lacks it, and has the implied clock.
    clock: Option<bool>,
    /// Pin E.
    enable: Option<bool>,
    /// Pin L, which loads pin AD asynchronously.
    load: Option<bool>,
    /// Pin S, which is always asynchronous.
    set: Option<bool>,
    /// Pin R.
    reset: Option<bool>,
    /// The value that pin R stores, which may be 1.
    reset_value: bool,
    reset_timing: ResetTiming,
}

/// The controls of one of Yosys's latches. Each that exists is `Some(true)` if it is active high,
/// and `Some(false)` if it is active low.
#[derive(Clone, Copy, Default)]
pub(super) struct YosysLatch {
    /// Pin E. A set-reset latch lacks it, and lacks D too.
    enable: Option<bool>,
    /// Pin S, which wins over E.
    set: Option<bool>,
    /// Pin R, which wins over S.
    reset: Option<bool>,
    /// The value that pin R stores, which may be 1.
    reset_value: bool,
}

/// When a flip-flop's pin R acts.
#[derive(Clone, Copy, Default, PartialEq)]
enum ResetTiming {
    #[default]
    Asynchronous,
    /// At a clock edge, whatever the enable is.
    OnEdge,
    /// At a clock edge, but only while the enable is active.
    OnEnabledEdge,
}

impl YosysCell {
    /// The cell with this module name, if there is one.
    pub(super) fn named(name: &str) -> Option<Self> {
        use GateKind::{And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
        Some(match name.strip_prefix("$_")?.strip_suffix('_')? {
            "BUF" => Self::Gate { kind: Buf, inputs: 1 },
            "NOT" => Self::Gate { kind: Not, inputs: 1 },
            "AND" => Self::Gate { kind: And, inputs: 2 },
            "NAND" => Self::Gate { kind: Nand, inputs: 2 },
            "OR" => Self::Gate { kind: Or, inputs: 2 },
            "NOR" => Self::Gate { kind: Nor, inputs: 2 },
            "XOR" => Self::Gate { kind: Xor, inputs: 2 },
            "XNOR" => Self::Gate { kind: Xnor, inputs: 2 },
            "ANDNOT" => Self::GateWithInvertedB(And),
            "ORNOT" => Self::GateWithInvertedB(Or),
            "AOI3" => Self::TwoLevel { first: And, second: Nor, inputs: 3 },
            "OAI3" => Self::TwoLevel { first: Or, second: Nand, inputs: 3 },
            "AOI4" => Self::TwoLevel { first: And, second: Nor, inputs: 4 },
            "OAI4" => Self::TwoLevel { first: Or, second: Nand, inputs: 4 },
            "MUX" => Self::Mux { inverts: false },
            "NMUX" => Self::Mux { inverts: true },
            "TBUF" => Self::Tristate,
            "MUX4" => Self::WideMux { selects: 2 },
            "MUX8" => Self::WideMux { selects: 3 },
            "MUX16" => Self::WideMux { selects: 4 },
            "FF" => Self::FlipFlop(YosysFlipFlop::default()),
            other => match YosysLatch::named(other) {
                Some(latch) => Self::Latch(latch),
                None => Self::FlipFlop(YosysFlipFlop::named(other)?),
            },
        })
    }

    pub(super) fn output_pin(self) -> &'static str {
        if matches!(self, Self::Latch(_) | Self::FlipFlop(_)) { "Q" } else { "Y" }
    }

    /// The names of the cell's pins in Yosys's order, which has the output last.
    pub(super) fn pins(self) -> Vec<&'static str> {
        let mut pins = match self {
            Self::Gate { inputs, .. } | Self::TwoLevel { inputs, .. } => {
                ["A", "B", "C", "D"][..inputs].to_vec()
            }
            Self::GateWithInvertedB(_) => vec!["A", "B"],
            Self::Mux { .. } => vec!["A", "B", "S"],
            Self::Tristate => vec!["A", "E"],
            Self::WideMux { selects } => {
                let data = "A B C D E F G H I J K L M N O P".split(' ').take(1 << selects);
                data.chain(["S", "T", "U", "V"].into_iter().take(selects)).collect()
            }
            Self::Latch(latch) => latch.input_pins(),
            Self::FlipFlop(flip_flop) => flip_flop.input_pins(),
        };
        pins.push(self.output_pin());
        pins
    }

    /// Adds the cell's inner gates to the draft, and returns the cell that drives its output.
    ///
    /// `nets` has the net on each of [`YosysCell::pins`].
    pub(super) fn lower(self, nets: &[NetId], draft: &mut Draft) -> CellKind {
        let (&output, inputs) = nets.split_last().expect("every cell has an output");
        let last_gate = |kind, inputs: &[NetId]| Cell::gate(kind, inputs, output).kind;
        match self {
            Self::Gate { kind, .. } => last_gate(kind, inputs),
            Self::GateWithInvertedB(kind) => {
                let inverted_b = draft.literal(inputs[1], false);
                last_gate(kind, &[inputs[0], inverted_b])
            }
            Self::TwoLevel { first, second, .. } => {
                let terms = inputs.chunks(2).map(|pair| match pair {
                    [unpaired] => *unpaired,
                    _ => add_inner_gate(draft, output, first, pair),
                });
                last_gate(second, &terms.collect::<Vec<_>>())
            }
            Self::Mux { inverts } => {
                // A generic multiplexer has its select first.
                let mux_inputs = [inputs[2], inputs[0], inputs[1]];
                if inverts {
                    let chosen = add_inner_gate(draft, output, GateKind::Mux, &mux_inputs);
                    last_gate(GateKind::Not, &[chosen])
                } else {
                    last_gate(GateKind::Mux, &mux_inputs)
                }
            }
            // A generic tri-state driver has its enable first.
            Self::Tristate => last_gate(GateKind::Tristate, &[inputs[1], inputs[0]]),
            Self::WideMux { selects } => {
                let (data, select_nets) = inputs.split_at(1 << selects);
                let mut rank = data.to_vec();
                for &select in &select_nets[..selects - 1] {
                    let choose = |pair: &[NetId]| {
                        add_inner_gate(draft, output, GateKind::Mux, &[select, pair[0], pair[1]])
                    };
                    rank = rank.chunks(2).map(choose).collect();
                }
                last_gate(GateKind::Mux, &[select_nets[selects - 1], rank[0], rank[1]])
            }
            Self::Latch(latch) => CellKind::Latch(latch.lower(inputs, output, draft)),
            Self::FlipFlop(flip_flop) => {
                CellKind::FlipFlop(Box::new(flip_flop.lower(inputs, output, draft)))
            }
        }
    }
}

/// Adds a gate inside the Yosys cell that drives `cell_output`, and returns the gate's output.
fn add_inner_gate(
    draft: &mut Draft,
    cell_output: NetId,
    kind: GateKind,
    inputs: &[NetId],
) -> NetId {
    let net = draft.add_net_named_after(cell_output, "part");
    draft.add_gate(kind, inputs, net);
    net
}

impl YosysFlipFlop {
    /// Parses a name such as `SDFFE_PN0P`: a family, then one letter for each control.
    fn named(name: &str) -> Option<Self> {
        let (family, letters) = name.split_once('_')?;
        // The meaning of each letter is the polarity of that pin, or for `V` the reset's value.
        let (meanings, reset_timing) = match (family, letters.len()) {
            ("DFF", 1) => ("C", ResetTiming::Asynchronous),
            ("DFFE", 2) => ("CE", ResetTiming::Asynchronous),
            ("DFF", 3) | ("DFFE", 4) => ("CRVE", ResetTiming::Asynchronous),
            ("DFFSR", 3) | ("DFFSRE", 4) => ("CSRE", ResetTiming::Asynchronous),
            ("ALDFF", 2) | ("ALDFFE", 3) => ("CLE", ResetTiming::Asynchronous),
            ("SDFF", 3) | ("SDFFE", 4) => ("CRVE", ResetTiming::OnEdge),
            ("SDFFCE", 4) => ("CRVE", ResetTiming::OnEnabledEdge),
            _ => return None,
        };

        let mut flip_flop = Self { reset_timing, ..Self::default() };
        for (meaning, letter) in meanings.chars().zip(letters.chars()) {
            match (meaning, letter) {
                ('V', '0' | '1') => flip_flop.reset_value = letter == '1',
                ('C', 'P' | 'N') => flip_flop.clock = Some(letter == 'P'),
                ('E', 'P' | 'N') => flip_flop.enable = Some(letter == 'P'),
                ('L', 'P' | 'N') => flip_flop.load = Some(letter == 'P'),
                ('S', 'P' | 'N') => flip_flop.set = Some(letter == 'P'),
                ('R', 'P' | 'N') => flip_flop.reset = Some(letter == 'P'),
                _ => return None,
            }
        }
        Some(flip_flop)
    }

    /// The input pins in Yosys's order. D comes last if there is a set, and otherwise first.
    fn input_pins(self) -> Vec<&'static str> {
        let Self { clock, load, set, reset, enable, .. } = self;
        let controls =
            [("C", clock), ("L", load), ("AD", load), ("S", set), ("R", reset), ("E", enable)];
        let present = controls.into_iter().filter(|(_, polarity)| polarity.is_some());
        let mut pins: Vec<&str> = present.map(|(pin, _)| pin).collect();
        let data_position = if self.set.is_some() { pins.len() } else { 0 };
        pins.insert(data_position, "D");
        pins
    }

    /// Makes a generic flip-flop. An enable and a synchronous reset become gates before its data.
    fn lower(self, inputs: &[NetId], output: NetId, draft: &mut Draft) -> FlipFlop {
        let pins = self.input_pins();
        let net_on = |name: &str| pins.iter().position(|&pin| pin == name).map(|pin| inputs[pin]);
        let control = |pin, polarity: Option<bool>| {
            Some(Control { net: net_on(pin)?, active_high: polarity? })
        };
        let reset = control("R", self.reset);
        let reset_with = |timing| reset.filter(|_| self.reset_timing == timing);

        // The gate that is nearest the flip-flop has the highest priority.
        let mut data = net_on("D").expect("every flip-flop has a data pin");
        if let Some(reset) = reset_with(ResetTiming::OnEnabledEdge) {
            data = force(draft, output, data, reset, self.reset_value);
        }
        if let Some(enable) = control("E", self.enable) {
            let mux_inputs = if enable.active_high {
                [enable.net, output, data]
            } else {
                [enable.net, data, output]
            };
            data = add_inner_gate(draft, output, GateKind::Mux, &mux_inputs);
        }
        if let Some(reset) = reset_with(ResetTiming::OnEdge) {
            data = force(draft, output, data, reset, self.reset_value);
        }

        let clock = net_on("C").unwrap_or_else(|| draft.implied_clock());
        let mut flip_flop = FlipFlop::new(clock, data, output);
        flip_flop.edge = if self.clock == Some(false) { Edge::Falling } else { Edge::Rising };
        flip_flop.set = control("S", self.set);
        if let Some(reset) = reset_with(ResetTiming::Asynchronous) {
            if self.reset_value {
                flip_flop.set = Some(reset);
            } else {
                flip_flop.reset = Some(reset);
            }
        }

        // An asynchronous load sets the flip-flop if it loads a 1, and resets it if it loads a 0.
        if let Some((load, value)) = control("L", self.load).zip(net_on("AD")) {
            let loading = draft.literal(load.net, load.active_high);
            let mut loading_level = |high| {
                let is_level = draft.literal(value, high);
                let net = add_inner_gate(draft, output, GateKind::And, &[loading, is_level]);
                Some(Control { net, active_high: true })
            };
            flip_flop.set = loading_level(true);
            flip_flop.reset = loading_level(false);
        }
        flip_flop
    }
}

/// Adds a gate inside the cell that drives `cell_output`. The gate gives `high` while `control` is
/// active, and otherwise passes `net`. Returns the gate's output.
fn force(draft: &mut Draft, cell_output: NetId, net: NetId, control: Control, high: bool) -> NetId {
    // An OR is forced by a 1 and an AND by a 0, so the control must be active at that level.
    let kind = if high { GateKind::Or } else { GateKind::And };
    let forcing = draft.literal(control.net, control.active_high == high);
    add_inner_gate(draft, cell_output, kind, &[forcing, net])
}

impl YosysLatch {
    /// Parses a name such as `DLATCH_PN0`: a family, then one letter for each control.
    fn named(name: &str) -> Option<Self> {
        let (family, letters) = name.split_once('_')?;
        // The meaning of each letter is the polarity of that pin, or for `V` the reset's value.
        let meanings = match (family, letters.len()) {
            ("DLATCH", 1 | 3) => "ERV",
            ("DLATCHSR", 3) => "ESR",
            ("SR", 2) => "SR",
            _ => return None,
        };

        let mut latch = Self::default();
        for (meaning, letter) in meanings.chars().zip(letters.chars()) {
            match (meaning, letter) {
                ('V', '0' | '1') => latch.reset_value = letter == '1',
                ('E', 'P' | 'N') => latch.enable = Some(letter == 'P'),
                ('S', 'P' | 'N') => latch.set = Some(letter == 'P'),
                ('R', 'P' | 'N') => latch.reset = Some(letter == 'P'),
                _ => return None,
            }
        }
        Some(latch)
    }

    /// The input pins in Yosys's order.
    fn input_pins(self) -> Vec<&'static str> {
        let pins = [("E", self.enable), ("S", self.set), ("R", self.reset), ("D", self.enable)];
        pins.into_iter().filter(|(_, polarity)| polarity.is_some()).map(|(pin, _)| pin).collect()
    }

    /// Makes a generic latch. A set or a reset opens it, and forces its data.
    fn lower(self, inputs: &[NetId], output: NetId, draft: &mut Draft) -> Latch {
        let pins = self.input_pins();
        let net_on = |name: &str| pins.iter().position(|&pin| pin == name).map(|pin| inputs[pin]);
        let control = |pin, polarity: Option<bool>| {
            Some(Control { net: net_on(pin)?, active_high: polarity? })
        };

        // In a set-reset latch the set serves as the enable, of data that is always 1.
        let mut set = control("S", self.set);
        let enable = control("E", self.enable).or_else(|| set.take());
        let mut enable = enable.expect("every latch has an enable or a set");
        let mut data = net_on("D").unwrap_or_else(|| draft.constant(GateKind::One));

        for (control, high) in [(set, true), (control("R", self.reset), self.reset_value)] {
            if let Some(control) = control {
                enable.net = force(draft, output, enable.net, control, enable.active_high);
                data = force(draft, output, data, control, high);
            }
        }
        Latch::new(enable, data, output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_has_the_pins_that_its_name_implies() {
        let pins = |name| YosysCell::named(name).map(|cell| cell.pins().concat());
        assert_eq!(pins("$_AOI3_").unwrap(), "ABCY");
        assert_eq!(pins("$_SDFFE_PN0P_").unwrap(), "DCREQ");
        assert_eq!(pins("$_DFFSR_PNN_").unwrap(), "CSRDQ");
        assert_eq!(pins("$_ALDFFE_PNP_").unwrap(), "DCLADEQ");
        assert_eq!(pins("$_DLATCH_PN1_").unwrap(), "ERDQ");
        assert_eq!(pins("$_SR_PN_").unwrap(), "SRQ");
        assert_eq!(pins("$_DFF_X_"), None);
    }
}
