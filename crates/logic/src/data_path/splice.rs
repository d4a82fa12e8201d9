//! Puts test hardware between the components of a data path.
//!
//! High-level synthesis drives each control line, and each bit that a multiplexer or a unit puts
//! out, through a wire gate. Changing the input of that one gate changes what all readers see,
//! while the nets that the data path's description names stay valid.

use bistro_ir::{Builder, CellId, CellKind, Design, Error, GateKind, NetId, Result};
use rustc_hash::FxHashMap;

/// The wire gates that drive a data path's control lines and words.
#[derive(Debug)]
pub struct Splicer {
    /// Each wire gate of the design, by its output.
    wires: FxHashMap<NetId, CellId>,
}

impl Splicer {
    /// Finds the wire gates of a design's data path.
    ///
    /// # Errors
    /// If the design has no data path, or if a stage has taken one of those gates away.
    pub fn new(design: &Design) -> Result<Self> {
        let Some(path) = &design.data_path else {
            return Err(Error::stage_order("the design has no data path")
                .remedy("make it with `bistro hls`"));
        };

        let mut wires = FxHashMap::default();
        for (id, cell) in design.netlist.cells() {
            if let CellKind::Gate(gate) = &cell.kind
                && gate.kind == GateKind::Wire
            {
                wires.insert(gate.output, id);
            }
        }

        let mux_outputs = path.sinks().flat_map(|sink| &path[sink].nets);
        let unit_outputs = path.units.iter().flat_map(|unit| &unit.nets);
        let control_lines = path.lines.iter().map(|line| &line.net);
        for &net in mux_outputs.chain(unit_outputs).chain(control_lines).flatten() {
            if !wires.contains_key(&net) {
                let net = &design.netlist[net];
                let cause = format!("`{net}` is no longer driven as the data path says");
                return Err(
                    Error::stage_order(cause).remedy("run this stage straight after `bistro hls`")
                );
            }
        }
        Ok(Self { wires })
    }

    /// The input of the wire gate that drives `net`, which must be a control line or a bit that a
    /// multiplexer or a unit puts out.
    pub fn driver(&self, design: &Design, net: NetId) -> NetId {
        design.netlist[self.wires[&net]].net(0).expect("a wire has an input")
    }

    /// Inserts logic in front of `net`. `change` gets the net's [driver](Splicer::driver), adds the
    /// logic, and returns the net that is to drive `net` instead.
    pub fn splice(
        &self,
        builder: &mut Builder,
        net: NetId,
        change: impl FnOnce(&mut Builder, NetId) -> NetId,
    ) {
        let old_driver = self.driver(builder.design(), net);
        let new_driver = change(builder, old_driver);
        builder.design_mut().netlist[self.wires[&net]].connect(0, new_driver);
    }
}
