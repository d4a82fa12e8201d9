//! Static timing and area.

mod area;

pub use area::area;
