//! Builds the PRPGs and MISRs of a data path's self-test, from new flip-flops or from the user's.
//!
//! They are all LFSRs with external feedback. Such an LFSR is a plain shift register except for
//! what enters its first stage, so one multiplexer there makes it part of the serial path.

use bistro_ir::data_path::StoreId;
use bistro_ir::plan::ShiftRegister;
use bistro_ir::{GateKind, NetId};
use bistro_logic::Polynomial;

use super::inserter::Inserter;
use crate::data_path::control_table::Column;
use crate::data_path::element::{Element, Elements};
use crate::data_path::node::PORT_PRPGS;
use crate::data_path::setting::{Mode, Resource};

/// A register with fewer stages would repeat too soon as an LFSR, so it shifts in noise instead.
const SHORTEST_LFSR: usize = 8;
/// The most bits of a word that a PRPG at the ports drives from different stages. The two PRPGs are
/// one and two stages longer, and every width up to 64 has a primitive polynomial.
const WIDEST_PRPG_WORD: usize = 62;
/// A MISR with fewer stages would alias more often than once in 65,536.
const SHORTEST_MISR: usize = 16;
/// The MISR at the ports grows with the widest word only up to this many bits. Aliasing is
/// negligible at that width.
const WIDEST_MISR_WORD: usize = 32;
/// The bits of successive words enter the MISR at the ports 1, 2, 4 and 8 stages apart, in turn.
const MISR_STRIDES: [usize; 4] = [1, 2, 4, 8];
/// Each word enters the MISR at the ports this many stages after the word before it.
const MISR_WORD_OFFSET: usize = 7;

/// The feedback polynomial of a register, if it can be an LFSR.
fn polynomial(stages: usize) -> Option<Polynomial> {
    Polynomial::primitive(stages, 1).filter(|_| stages >= SHORTEST_LFSR)
}

/// Describes a PRPG or a MISR for the test plan.
pub(in crate::data_path) fn describe_lfsr(stages: Vec<NetId>, is_misr: bool) -> ShiftRegister {
    let mut register = ShiftRegister::default();
    register.polynomial = polynomial(stages.len()).map(Polynomial::exponents).unwrap_or_default();
    register.stages = stages;
    register.analyses = is_misr;
    register
}

fn last_stage(stages: &[NetId]) -> NetId {
    stages[stages.len() - 1]
}

impl Inserter<'_> {
    /// Makes the nets of the PRPGs at the ports, so that they can be read before they are built.
    ///
    /// An LFSR never holds 0, so a PRPG needs one stage more than its word to make every word. The
    /// second PRPG has another, so that the two periods have no common factor.
    pub(super) fn declare_port_prpgs(&mut self, elements: &Elements) {
        let word = self.graph.widest.clamp(SHORTEST_LFSR + 1, WIDEST_PRPG_WORD);
        for number in 0..PORT_PRPGS {
            if elements.contains(&Element::PortPrpg(number)) {
                let name = format!("generator{number}");
                self.port_prpgs[number] = self.builder.word(&name, word + 1 + number);
            }
        }
    }

    /// Builds the noise PRPG and the PRPGs at the ports.
    pub(super) fn add_prpgs(&mut self) {
        self.add_lfsr(&self.noise.clone(), &[]);
        for stages in self.port_prpgs.clone() {
            if !stages.is_empty() {
                self.add_lfsr(&stages, &[]);
            }
        }
    }

    /// Gives the user's registers their test modes and their second ranks.
    pub(super) fn convert_registers(&mut self, elements: &Elements) {
        for register in self.path.register_ids() {
            if elements.contains(&Element::SecondRank(register)) {
                self.add_second_rank(register);
            }
            self.add_test_modes(register);
        }
    }

    /// Builds the MISR at the ports.
    ///
    /// One error may show in several of its words at once. So each word enters at another stage and
    /// with another stride, and such errors seldom cancel. The width is odd, so that no stride
    /// brings two bits of a word to one stage sooner than it must.
    pub(super) fn add_port_misr(&mut self) {
        let mut words: Vec<Vec<NetId>> = (self.path.outputs.iter())
            .filter(|(_, shown)| shown.number().is_none())
            .map(|&(port, _)| self.graph.netlist[port].nets.clone())
            .collect();
        words.append(&mut self.observed);

        let width = self.graph.widest.clamp(SHORTEST_MISR, WIDEST_MISR_WORD) | 1;
        let mut terms = vec![Vec::new(); width];
        for (number, word) in words.iter().enumerate() {
            let stride = MISR_STRIDES[number % MISR_STRIDES.len()];
            for (bit, &net) in word.iter().enumerate() {
                terms[(bit * stride + MISR_WORD_OFFSET * number) % width].push(net);
            }
        }

        let stages = self.builder.word("signature", width);
        let responses: Vec<Option<NetId>> =
            terms.iter().map(|nets| (!nets.is_empty()).then(|| self.builder.xor(nets))).collect();
        self.add_lfsr(&stages, &responses);
    }

    /// Builds what enters the first stage of a register while it acts as an LFSR.
    fn feedback(&mut self, stages: &[NetId]) -> NetId {
        let Some(polynomial) = polynomial(stages.len()) else {
            // The number of a net serves to give different registers different stages.
            return self.noise_bit(stages[0].as_u32() as usize);
        };
        let taps: Vec<NetId> = (0..stages.len())
            .filter(|&power| polynomial.has_term(power))
            .map(|power| stages[stages.len() - 1 - power])
            .collect();
        self.builder.xor(&taps)
    }

    /// Appends a register to the serial path. Returns, for each stage, the net that shifts into it.
    /// For the first stage that is `feedback`, except while the serial path shifts.
    fn append_to_serial_path(&mut self, stages: &[NetId], feedback: NetId) -> Vec<NetId> {
        let mut shifted_in = vec![self.builder.mux(self.shifting, feedback, self.serial_end)];
        shifted_in.extend(&stages[..stages.len() - 1]);

        self.first_stages.push(self.serial_length);
        self.serial_length += stages.len();
        self.serial_end = last_stage(stages);
        shifted_in
    }

    /// Builds an LFSR from new flip-flops. With no `responses` it is a PRPG. Otherwise it is a
    /// MISR, and each stage takes in its response, if it has one, while a session runs.
    fn add_lfsr(&mut self, stages: &[NetId], responses: &[Option<NetId>]) {
        let feedback = self.feedback(stages);
        for (place, before) in self.append_to_serial_path(stages, feedback).into_iter().enumerate()
        {
            let mut next = before;
            if let Some(&Some(response)) = responses.get(place) {
                let gated = self.builder.gate(GateKind::Nand, &[self.running, response]);
                next = self.builder.gate(GateKind::Xnor, &[before, gated]);
            }
            self.builder.flip_flop(self.clock, next, stages[place]);
        }
        self.added_registers.push(describe_lfsr(stages.to_vec(), !responses.is_empty()));
    }

    /// Builds the second rank of a CBILBO: a MISR on the output of the register's multiplexer.
    fn add_second_rank(&mut self, register: StoreId) {
        let register = &self.path[register];
        let responses: Vec<Option<NetId>> = (register.input.nets.iter().flatten())
            .map(|&net| Some(self.splicer.driver(self.builder.design(), net)))
            .collect();
        let stages = self.builder.word(&format!("{}_shadow", register.name), responses.len());
        self.add_lfsr(&stages, &responses);
        self.guard_against_aliasing(&stages);
    }

    /// If a MISR is short, or has no feedback, lets the MISR at the ports take in its last stage.
    fn guard_against_aliasing(&mut self, stages: &[NetId]) {
        if stages.len() < SHORTEST_MISR || polynomial(stages.len()).is_none() {
            self.observed.push(vec![last_stage(stages)]);
        }
    }

    /// Lets one of the user's registers act as a PRPG, as a MISR or as both, if that was chosen.
    fn add_test_modes(&mut self, id: StoreId) {
        let as_prpg = self.enable_of(Element::PrpgMode(id));
        let as_misr = self.enable_of(Element::MisrMode(id));
        if as_prpg.is_none() && as_misr.is_none() {
            return;
        }
        let register = &self.path[id];
        let feedback = self.switched_feedback(id);

        // In the serial path, and as a PRPG, the register shifts and ignores its data.
        let only_shifts = match as_prpg {
            Some(as_prpg) => self.builder.or(&[as_prpg, self.shifting]),
            None => self.shifting,
        };
        let bilbo_controls = as_misr.map(|as_misr| {
            let takes_data = self.builder.not(only_shifts);
            let takes_before = self.builder.or(&[only_shifts, as_misr]);
            (takes_data, takes_before)
        });

        let shifted_in = self.append_to_serial_path(&register.nets, feedback);
        for (before, &input) in shifted_in.into_iter().zip(register.input.nets.iter().flatten()) {
            let data = self.splicer.driver(self.builder.design(), input);
            let next = match bilbo_controls {
                Some((takes_data, takes_before)) => {
                    self.bilbo_cell(takes_data, data, takes_before, before)
                }
                // A register that is never a MISR needs only a multiplexer for each bit.
                None => self.builder.mux(only_shifts, data, before),
            };
            self.splicer.splice(&mut self.builder, input, |_, _| next);
        }
        if as_misr.is_some() {
            self.guard_against_aliasing(&register.nets);
        }
    }

    /// Builds the feedback of one of the user's registers. In a session that joins the register to
    /// another, a column of the control table selects the feedback of the joined LFSR instead.
    fn switched_feedback(&mut self, id: StoreId) -> NetId {
        let path = self.path;
        let stages = &path[id].nets[..];
        let mut feedback = self.feedback(stages);
        for (column, port) in self.column_nets.clone() {
            let Column::TestMode(resource, mode) = column else { continue };
            if resource != Resource::Feedback(id) {
                continue;
            }
            let joined = match mode {
                Mode::Before(second) => self.feedback(&[stages, &path[second].nets].concat()),
                Mode::After(first) => last_stage(&path[first].nets),
                _ => continue,
            };
            feedback = self.builder.mux(port, feedback, joined);
        }
        feedback
    }
}
