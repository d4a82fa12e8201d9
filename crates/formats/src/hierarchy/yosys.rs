//! Yosys's internal one-bit cells, such as `$_AND_` and `$_DFFE_PN0P_`, as generic cells.

use bistro_ir::{Cell, CellKind, Control, Edge, FlipFlop, GateKind, Latch, NetId};

use crate::draft::Draft;

#[derive(Clone, Copy)]
pub(super) enum YosysCell {
    /// One gate with the inputs A, B and so on.
    Gate(GateKind, usize),
    /// A gate of A and of the inverse of B.
    InvertedB(GateKind),
    /// The first gate takes A and B, and C and D if there are four inputs. The second joins them.
    TwoLevel(GateKind, GateKind, usize),
    Mux {
        inverted: bool,
    },
    Tristate,
    /// Open while E is at this level.
    Latch(bool),
    FlipFlop(Register),
}

/// Each control is present with the level at which it acts.
#[derive(Clone, Copy, Default)]
pub(super) struct Register {
    /// Absent for the global clock.
    clock: Option<bool>,
    enable: Option<bool>,
    set: Option<bool>,
    reset: Option<bool>,
    /// The value that `reset` stores.
    value: bool,
    timing: ResetTiming,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum ResetTiming {
    #[default]
    Asynchronous,
    OnEdge,
    OnEnabledEdge,
}

impl YosysCell {
    pub(super) fn named(name: &str) -> Option<Self> {
        use GateKind::{And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
        Some(match name.strip_prefix("$_")?.strip_suffix('_')? {
            "BUF" => Self::Gate(Buf, 1),
            "NOT" => Self::Gate(Not, 1),
            "AND" => Self::Gate(And, 2),
            "NAND" => Self::Gate(Nand, 2),
            "OR" => Self::Gate(Or, 2),
            "NOR" => Self::Gate(Nor, 2),
            "XOR" => Self::Gate(Xor, 2),
            "XNOR" => Self::Gate(Xnor, 2),
            "ANDNOT" => Self::InvertedB(And),
            "ORNOT" => Self::InvertedB(Or),
            "AOI3" => Self::TwoLevel(And, Nor, 3),
            "OAI3" => Self::TwoLevel(Or, Nand, 3),
            "AOI4" => Self::TwoLevel(And, Nor, 4),
            "OAI4" => Self::TwoLevel(Or, Nand, 4),
            "MUX" => Self::Mux { inverted: false },
            "NMUX" => Self::Mux { inverted: true },
            "TBUF" => Self::Tristate,
            "DLATCH_P" => Self::Latch(true),
            "DLATCH_N" => Self::Latch(false),
            "FF" => Self::FlipFlop(Register::default()),
            other => Self::FlipFlop(Register::named(other)?),
        })
    }

    pub(super) fn output(self) -> &'static str {
        if matches!(self, Self::Latch(_) | Self::FlipFlop(_)) { "Q" } else { "Y" }
    }

    /// Its pins in Yosys's order, which has the output last.
    pub(super) fn pins(self) -> Vec<&'static str> {
        let mut pins = match self {
            Self::Gate(_, inputs) | Self::TwoLevel(_, _, inputs) => {
                ["A", "B", "C", "D"][..inputs].to_vec()
            }
            Self::InvertedB(_) => vec!["A", "B"],
            Self::Mux { .. } => vec!["A", "B", "S"],
            Self::Tristate => vec!["A", "E"],
            Self::Latch(_) => vec!["E", "D"],
            Self::FlipFlop(Register { clock, enable, set, reset, .. }) => {
                let controls = [("C", clock), ("S", set), ("R", reset), ("E", enable)];
                let mut pins: Vec<_> =
                    controls.iter().filter_map(|&(pin, level)| level.map(|_| pin)).collect();
                pins.insert(if set.is_some() { pins.len() } else { 0 }, "D");
                pins
            }
        };
        pins.push(self.output());
        pins
    }

    /// Adds all the gates that it needs but the cell that drives its output, which it returns.
    pub(super) fn lower(self, nets: &[NetId], draft: &mut Draft) -> CellKind {
        let (inputs, output) = (&nets[..nets.len() - 1], nets[nets.len() - 1]);
        let mut part = |kind, inputs: &[NetId]| part(draft, output, kind, inputs);
        let (kind, inputs) = match self {
            Self::Gate(kind, _) => (kind, inputs.to_vec()),
            Self::InvertedB(kind) => (kind, vec![inputs[0], draft.literal(inputs[1], false)]),
            Self::TwoLevel(first, second, _) => {
                let term = |pair: &[NetId]| if let [net] = pair { *net } else { part(first, pair) };
                (second, inputs.chunks(2).map(term).collect())
            }
            Self::Mux { inverted: false } => (GateKind::Mux, vec![inputs[2], inputs[0], inputs[1]]),
            Self::Mux { inverted: true } => {
                (GateKind::Not, vec![part(GateKind::Mux, &[inputs[2], inputs[0], inputs[1]])])
            }
            Self::Tristate => (GateKind::Tristate, vec![inputs[1], inputs[0]]),
            Self::Latch(active_high) => {
                let enable = Control { net: inputs[0], active_high };
                return CellKind::Latch(Latch::new(enable, inputs[1], output));
            }
            Self::FlipFlop(register) => {
                let pins = self.pins();
                let net =
                    |name: &str| pins.iter().zip(nets).find(|pin| *pin.0 == name).map(|pin| *pin.1);
                let data = net("D").expect("every flip-flop has a data pin");
                return CellKind::FlipFlop(Box::new(register.lower(data, output, net, draft)));
            }
        };
        Cell::gate(kind, inputs, output).kind
    }
}

/// Adds a gate within the cell that drives `whole`.
fn part(draft: &mut Draft, whole: NetId, kind: GateKind, inputs: &[NetId]) -> NetId {
    let net = draft.net_beside(whole, "part");
    draft.gate(kind, inputs, net);
    net
}

impl Register {
    /// Parses a name such as `SDFFE_PN0P`, where each letter is the polarity of a pin.
    fn named(name: &str) -> Option<Self> {
        let (family, letters) = name.split_once('_')?;
        let (meanings, timing) = match (family, letters.len()) {
            ("DFF", 1) => ("C", ResetTiming::Asynchronous),
            ("DFFE", 2) => ("CE", ResetTiming::Asynchronous),
            ("DFF", 3) | ("DFFE", 4) => ("CRVE", ResetTiming::Asynchronous),
            ("DFFSR", 3) | ("DFFSRE", 4) => ("CSRE", ResetTiming::Asynchronous),
            ("SDFF", 3) | ("SDFFE", 4) => ("CRVE", ResetTiming::OnEdge),
            ("SDFFCE", 4) => ("CRVE", ResetTiming::OnEnabledEdge),
            _ => return None,
        };
        let mut register = Self { timing, ..Self::default() };
        for (meaning, letter) in meanings.chars().zip(letters.chars()) {
            match (meaning, letter) {
                ('V', '0' | '1') => register.value = letter == '1',
                ('C', 'P' | 'N') => register.clock = Some(letter == 'P'),
                ('E', 'P' | 'N') => register.enable = Some(letter == 'P'),
                ('S', 'P' | 'N') => register.set = Some(letter == 'P'),
                ('R', 'P' | 'N') => register.reset = Some(letter == 'P'),
                _ => return None,
            }
        }
        Some(register)
    }

    fn lower(
        self,
        mut data: NetId,
        output: NetId,
        net: impl Fn(&str) -> Option<NetId>,
        draft: &mut Draft,
    ) -> FlipFlop {
        let control =
            |pin, level: Option<bool>| Some(Control { net: net(pin)?, active_high: level? });
        let reset = control("R", self.reset);
        let cleared = |draft: &mut Draft, data, timing| match reset {
            Some(reset) if self.timing == timing => {
                let kind = if self.value { GateKind::Or } else { GateKind::And };
                let reset = draft.literal(reset.net, reset.active_high == self.value);
                part(draft, output, kind, &[reset, data])
            }
            _ => data,
        };
        data = cleared(draft, data, ResetTiming::OnEnabledEdge);
        if let Some(enable) = control("E", self.enable) {
            let (low, high) = if enable.active_high { (output, data) } else { (data, output) };
            data = part(draft, output, GateKind::Mux, &[enable.net, low, high]);
        }
        data = cleared(draft, data, ResetTiming::OnEdge);

        let mut ff = FlipFlop::new(net("C").unwrap_or_else(|| draft.implied_clock()), data, output);
        ff.edge = if self.clock == Some(false) { Edge::Falling } else { Edge::Rising };
        ff.set = control("S", self.set);
        if self.timing == ResetTiming::Asynchronous {
            *if self.value { &mut ff.set } else { &mut ff.reset } = reset;
        }
        ff
    }
}
