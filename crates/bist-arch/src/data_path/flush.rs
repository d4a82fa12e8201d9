//! Makes the registers that are not in the chain known, by what they load while it shifts. Then no
//! unknown can reach a signature, even through a faulty multiplexer.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{DataPath, LineId, Sink, Source, Wiring};

use super::ways::{Part, Parts};

pub(super) struct Flush {
    pub(super) levels: BTreeMap<LineId, bool>,
    pub(super) depth: u32,
}

/// A register that nothing known can reach joins the chain.
pub(super) fn flush(path: &DataPath, parts: &mut Parts) -> Flush {
    let is_chained = |parts: &Parts, id| {
        parts.contains(&Part::Generating(id)) || parts.contains(&Part::Analysing(id))
    };
    let mut known = BTreeSet::from_iter(
        path.register_ids().filter(|&id| is_chained(parts, id)).map(Source::Register),
    );
    let mut flush = Flush { levels: BTreeMap::new(), depth: 0 };
    loop {
        let input = |known: &BTreeSet<Source>, sink| {
            let is_known = |word: &Wiring<Source>| {
                word.sources()
                    .iter()
                    .all(|source| matches!(source, Source::Input(_)) || known.contains(source))
            };
            // The same constant in many registers would hide more faults than patterns do.
            path.feeds(sink)
                .filter(|feed| is_known(feed.1))
                .min_by_key(|feed| feed.1.number().is_some())
                .map(|feed| (sink, feed.0))
        };
        let units = Vec::from_iter(
            path.unit_ids().filter(|&id| !known.contains(&Source::Unit(id))).filter_map(|id| {
                Some((
                    id,
                    [input(&known, Sink::Operand(id, 0))?, input(&known, Sink::Operand(id, 1))?],
                ))
            }),
        );
        known.extend(units.iter().map(|unit| Source::Unit(unit.0)));
        let open = Vec::from_iter(
            path.register_ids().filter(|&id| !known.contains(&Source::Register(id))),
        );
        let Some(&first) = open.first() else { return flush };
        let loads = Vec::from_iter(
            open.into_iter().filter_map(|id| Some((id, input(&known, Sink::Register(id))?))),
        );
        for (sink, input) in
            units.iter().flat_map(|unit| unit.1).chain(loads.iter().map(|load| load.1))
        {
            flush.levels.extend(path[sink].choose(input));
        }
        if loads.is_empty() {
            parts.insert(Part::Generating(first));
            known.insert(Source::Register(first));
        }
        known.extend(loads.iter().map(|load| Source::Register(load.0)));
        flush.depth += 1;
    }
}
