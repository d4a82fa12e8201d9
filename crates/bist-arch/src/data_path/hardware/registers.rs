//! Generators and analysers. All have external feedback, so only what enters stage 0 changes with the mode.

use bistro_ir::data_path::StoreId;
use bistro_ir::plan::ShiftRegister;
use bistro_ir::{GateKind, NetId};
use bistro_logic::Polynomial;

use super::super::table::Switch;
use super::super::ways::{Choice, Part, Parts, Resource};
use super::{Bench, SHORTEST_ANALYSER};

/// A register with fewer stages repeats too soon to feed back its own.
const SHORTEST_LFSR: usize = 8;

fn polynomial(stages: usize) -> Option<Polynomial> {
    Polynomial::primitive(stages, 1).filter(|_| stages >= SHORTEST_LFSR)
}

pub(in crate::data_path) fn shift_register(stages: Vec<NetId>, analyses: bool) -> ShiftRegister {
    let mut register = ShiftRegister::default();
    (register.polynomial, register.stages, register.analyses) =
        (polynomial(stages.len()).map(Polynomial::exponents).unwrap_or_default(), stages, analyses);
    register
}

impl Bench<'_> {
    /// Two words, each under its own enable, added modulo 2: the cell of Avra's figure 2-5.
    pub(super) fn sum(&mut self, loads: NetId, data: NetId, links: NetId, before: NetId) -> NetId {
        let terms =
            [[loads, data], [links, before]].map(|pair| self.builder.gate(GateKind::Nand, &pair));
        self.builder.xor(&terms)
    }

    fn feedback(&mut self, stages: &[NetId]) -> NetId {
        let Some(polynomial) = polynomial(stages.len()) else {
            return self.noise[stages[0].as_u32() as usize % self.noise.len()];
        };
        self.builder.xor(&Vec::from_iter(
            (0..stages.len())
                .filter(|&power| polynomial.has_term(power))
                .map(|power| stages[stages.len() - 1 - power]),
        ))
    }

    /// Puts stages in the chain, and returns what each takes from the one before.
    fn link(&mut self, stages: &[NetId], entry: NetId) -> Vec<NetId> {
        let first = self.builder.mux(
            self.shifting,
            entry,
            std::mem::replace(&mut self.last, stages[stages.len() - 1]),
        );
        self.heads.push(self.length);
        self.length += stages.len();
        [&[first], &stages[..stages.len() - 1]].concat()
    }

    /// New flip-flops, which add these bits while the test runs.
    pub(super) fn add_register(&mut self, stages: &[NetId], added: &[Option<NetId>]) {
        let entry = self.feedback(stages);
        for (place, before) in self.link(stages, entry).into_iter().enumerate() {
            let gated = added
                .get(place)
                .copied()
                .flatten()
                .map(|bit| self.builder.gate(GateKind::Nand, &[self.running, bit]));
            let next =
                gated.map_or(before, |gated| self.builder.gate(GateKind::Xnor, &[before, gated]));
            self.builder.flip_flop(self.clock, next, stages[place]);
        }
        self.always.push(shift_register(stages.to_vec(), !added.is_empty()));
    }

    /// With a stage more than its word, a generator makes every word. The two lengths have no common factor.
    pub(super) fn declare_generators(&mut self, parts: &Parts) {
        for number in (0..2).filter(|&number| parts.contains(&Part::Generator(number))) {
            self.generators[number] = self.builder.word(
                &format!("generator{number}"),
                self.ways.widest.clamp(SHORTEST_LFSR + 1, 62) + 1 + number,
            );
        }
    }

    pub(super) fn generators(&mut self) {
        for stages in [self.noise.clone()]
            .into_iter()
            .chain(self.generators.clone())
            .filter(|stages| !stages.is_empty())
        {
            self.add_register(&stages, &[]);
        }
    }

    /// A short analyser would alias, so the long one also takes what leaves it.
    fn watch_end(&mut self, stages: &[NetId]) {
        self.taps.extend(
            (stages.len() < SHORTEST_ANALYSER || polynomial(stages.len()).is_none())
                .then(|| vec![stages[stages.len() - 1]]),
        );
    }

    pub(super) fn test_registers(&mut self, parts: &Parts) {
        for id in self.path.register_ids() {
            if parts.contains(&Part::Shadow(id)) {
                let data = Vec::from_iter(
                    self.path[id]
                        .input
                        .nets
                        .iter()
                        .flatten()
                        .map(|&net| Some(self.splicer.driver(self.builder.design(), net))),
                );
                let stages =
                    self.builder.word(&format!("{}_shadow", self.path[id].name), data.len());
                self.add_register(&stages, &data);
                self.watch_end(&stages);
            }
            self.reconfigure(id);
        }
    }

    /// One that only generates needs just a multiplexer for each bit.
    fn reconfigure(&mut self, id: StoreId) {
        let [generates, analyses] = [Choice::Generate, Choice::Analyse]
            .map(|choice| self.active(Switch::Mode(Resource::Register(id), choice)));
        if generates.or(analyses).is_none() {
            return;
        }
        let own = &self.path[id];
        let mut entry = self.feedback(&own.nets);
        for (switch, pin) in self.pins.clone() {
            let joined = match switch {
                Switch::Mode(Resource::Entry(register), Choice::Before(other))
                    if register == id =>
                {
                    self.feedback(&[&own.nets[..], &self.path[other].nets].concat())
                }
                Switch::Mode(Resource::Entry(register), Choice::After(other)) if register == id => {
                    self.path[other].nets[self.path[other].nets.len() - 1]
                }
                _ => continue,
            };
            entry = self.builder.mux(pin, entry, joined);
        }
        let alone = self.builder.or(&Vec::from_iter(generates.into_iter().chain([self.shifting])));
        let enables =
            analyses.map(|analyses| (self.builder.not(alone), self.builder.or(&[alone, analyses])));
        for (before, &net) in
            self.link(&own.nets, entry).into_iter().zip(own.input.nets.iter().flatten())
        {
            let data = self.splicer.driver(self.builder.design(), net);
            let next = match enables {
                Some((loads, links)) => self.sum(loads, data, links, before),
                None => self.builder.mux(alone, data, before),
            };
            self.splicer.splice(&mut self.builder, net, |_, _| next);
        }
        analyses.iter().for_each(|_| self.watch_end(&own.nets));
    }
}
