//! Version 1 of the `constraints` section.

use super::netlist::PortBit;
use crate::constraints as live;
use crate::file::frozen::frozen_struct;

frozen_struct! {
    Constraints for live::Constraints {
        clocks: Vec<Clock>,
        input_delays: Vec<PinDelay>,
        output_delays: Vec<PinDelay>,
        input_slews: Vec<(PortBit, f32)>,
        output_loads: Vec<(PortBit, f32)>,
    }
}

frozen_struct! {
    Clock for live::Clock {
        name: String,
        period: f32,
        pins: Vec<PortBit>,
        #[serde(default)]
        waveform: Option<[f32; 2]>,
    }
}

frozen_struct! {
    PinDelay for live::PinDelay {
        pin: PortBit,
        clock: Option<String>,
        delay: f32,
    }
}
