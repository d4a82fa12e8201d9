//! Typed indices. An entity's id is its place in its table.

/// Defines a typed index, which prints as `$prefix` and its number, and is stored as that number.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(transparent)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name, $prefix);
    };
}
pub(crate) use id;

id!(
    /// A net of a [`Netlist`](crate::Netlist).
    NetId, "net"
);
id!(
    /// A cell of a [`Netlist`](crate::Netlist).
    CellId, "cell"
);
id!(
    /// A port of a [`Netlist`](crate::Netlist).
    PortId, "port"
);
