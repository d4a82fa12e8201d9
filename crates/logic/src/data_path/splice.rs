//! Puts test hardware between the components of a data path.

use bistro_ir::{Builder, CellId, CellKind, Design, Error, GateKind, NetId, Result};
use rustc_hash::FxHashMap;

/// The wire gates that drive a data path's lines and words.
#[derive(Debug)]
pub struct Splicer(FxHashMap<NetId, CellId>);

impl Splicer {
    /// Fails if the design has no data path, or if a stage has taken one of those gates away.
    pub fn new(design: &Design) -> Result<Self> {
        let path = design.data_path.as_ref().ok_or_else(|| {
            Error::new("the design has no data path").remedy("make it with `bistro hls`")
        })?;
        let wires =
            FxHashMap::from_iter(design.netlist.cells().filter_map(
                |(id, cell)| match &cell.kind {
                    CellKind::Gate(gate) if gate.kind == GateKind::Wire => Some((gate.output, id)),
                    _ => None,
                },
            ));
        let words = path
            .sinks()
            .map(|sink| &path[sink].nets)
            .chain(path.units.iter().map(|unit| &unit.nets));
        match words
            .flatten()
            .chain(path.lines.iter().map(|line| &line.net))
            .flatten()
            .find(|net| !wires.contains_key(net))
        {
            Some(&net) => Err(Error::new(format!(
                "`{}` is no longer driven as the data path says",
                design.netlist[net]
            ))
            .remedy("run this stage straight after `bistro hls`")),
            None => Ok(Self(wires)),
        }
    }

    /// The net that one of those nets repeats.
    pub fn driver(&self, design: &Design, net: NetId) -> NetId {
        design.netlist[self.0[&net]].net(0).expect("a wire has an input")
    }

    /// Makes one of those nets carry what `change` makes of its present value.
    pub fn splice(
        &self,
        builder: &mut Builder,
        net: NetId,
        change: impl FnOnce(&mut Builder, NetId) -> NetId,
    ) {
        let before = self.driver(builder.design(), net);
        let after = change(builder, before);
        builder.design_mut().netlist[self.0[&net]].connect(0, after);
    }
}
