//! The link between a type as a release stored it and the live type of today.
//!
//! Bincode stores fields and variants by position, so a released layout must never change. The
//! macros here declare a frozen type together with both conversions. If a live struct gains a
//! field, its frozen twin stops compiling until that field is listed under `added`.

use serde_json::{Map, Value};

use crate::Bits;
use crate::data_path::{LineId, StoreId, UnitId};
use crate::ids::{CellId, NetId, PortId};
use crate::library::LibraryCellId;
use crate::plan::RegisterId;

/// A type in the layout of a released version.
pub(super) trait Frozen: Sized {
    /// The type that stands for this one in memory.
    type Live;

    /// The live value. What the released version lacked takes its default.
    fn migrate(self) -> Self::Live;

    /// The value in the released layout, unless it holds something that the layout lacks.
    fn freeze(live: &Self::Live) -> Option<Self>;
}

/// Declares a frozen struct. `added` lists the fields that the live struct has gained since.
macro_rules! frozen_struct {
    (
        $name:ident for $live:ty {
            $($(#[$attribute:meta])* $field:ident: $type:ty,)*
        }
        $(added { $($added:ident),* })?
    ) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(in crate::file) struct $name {
            $($(#[$attribute])* $field: $type,)*
        }

        impl $crate::file::frozen::Frozen for $name {
            type Live = $live;

            fn migrate(self) -> $live {
                Self::Live {
                    $($field: self.$field.migrate(),)*
                    $($($added: Default::default(),)*)?
                }
            }

            fn freeze(live: &$live) -> Option<Self> {
                $($(
                    if !$crate::file::frozen::is_default(&live.$added) {
                        return None;
                    }
                )*)?
                Some(Self { $($field: <$type>::freeze(&live.$field)?,)* })
            }
        }
    };
}
pub(super) use frozen_struct;

/// Declares a frozen enum. A variant that the live enum has gained since cannot be frozen.
macro_rules! frozen_enum {
    (
        $(#[$attribute:meta])*
        $name:ident for $live:ty {
            $(
                $(#[$variant_attribute:meta])*
                $variant:ident
                $(($value:ident: $value_type:ty))?
                $({ $($field:ident: $field_type:ty),* })?,
            )*
        }
    ) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "snake_case")]
        $(#[$attribute])*
        pub(in crate::file) enum $name {
            $(
                $(#[$variant_attribute])*
                $variant $(($value_type))? $({ $($field: $field_type),* })?,
            )*
        }

        impl $crate::file::frozen::Frozen for $name {
            type Live = $live;

            fn migrate(self) -> $live {
                type Live = $live;
                match self {
                    $(
                        Self::$variant $(($value))? $({ $($field),* })? => Live::$variant
                            $(($value.migrate()))?
                            $({ $($field: $field.migrate()),* })?,
                    )*
                }
            }

            fn freeze(live: &$live) -> Option<Self> {
                type Live = $live;
                #[allow(unreachable_patterns, reason = "most live enums have gained no variant")]
                match live {
                    $(
                        Live::$variant $(($value))? $({ $($field),* })? => Some(Self::$variant
                            $((<$value_type>::freeze($value)?))?
                            $({ $($field: <$field_type>::freeze($field)?),* })?),
                    )*
                    _ => None,
                }
            }
        }
    };
}
pub(super) use frozen_enum;

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Declares types that every version stores alike.
macro_rules! same_in_every_version {
    ($($type:ty),*) => {$(
        impl Frozen for $type {
            type Live = Self;

            fn migrate(self) -> Self {
                self
            }

            fn freeze(live: &Self) -> Option<Self> {
                Some(live.clone())
            }
        }
    )*};
}

same_in_every_version!(bool, u8, u16, u32, u64, i32, f32, String);
same_in_every_version!(std::collections::BTreeSet<String>, Map<String, Value>);
// An id is stored as a `u32`, and a string of bits as text.
same_in_every_version!(NetId, CellId, PortId, LibraryCellId, RegisterId, StoreId, UnitId, LineId);
same_in_every_version!(Bits);

impl<T: Frozen> Frozen for Vec<T> {
    type Live = Vec<T::Live>;

    fn migrate(self) -> Self::Live {
        self.into_iter().map(T::migrate).collect()
    }

    fn freeze(live: &Self::Live) -> Option<Self> {
        let mut frozen = Self::with_capacity(live.len());
        for item in live {
            frozen.push(T::freeze(item)?);
        }
        Some(frozen)
    }
}

impl<T: Frozen> Frozen for Option<T> {
    type Live = Option<T::Live>;

    fn migrate(self) -> Self::Live {
        self.map(T::migrate)
    }

    fn freeze(live: &Self::Live) -> Option<Self> {
        match live {
            Some(value) => T::freeze(value).map(Some),
            None => Some(None),
        }
    }
}

impl<T: Frozen> Frozen for Box<T> {
    type Live = Box<T::Live>;

    fn migrate(self) -> Self::Live {
        Box::new((*self).migrate())
    }

    fn freeze(live: &Self::Live) -> Option<Self> {
        T::freeze(live).map(Box::new)
    }
}

impl<T: Frozen> Frozen for [T; 2] {
    type Live = [T::Live; 2];

    fn migrate(self) -> Self::Live {
        self.map(T::migrate)
    }

    fn freeze([first, second]: &Self::Live) -> Option<Self> {
        Some([T::freeze(first)?, T::freeze(second)?])
    }
}

impl<A: Frozen, B: Frozen> Frozen for (A, B) {
    type Live = (A::Live, B::Live);

    fn migrate(self) -> Self::Live {
        (self.0.migrate(), self.1.migrate())
    }

    fn freeze((a, b): &Self::Live) -> Option<Self> {
        Some((A::freeze(a)?, B::freeze(b)?))
    }
}

impl<A: Frozen, B: Frozen, C: Frozen> Frozen for (A, B, C) {
    type Live = (A::Live, B::Live, C::Live);

    fn migrate(self) -> Self::Live {
        (self.0.migrate(), self.1.migrate(), self.2.migrate())
    }

    fn freeze((a, b, c): &Self::Live) -> Option<Self> {
        Some((A::freeze(a)?, B::freeze(b)?, C::freeze(c)?))
    }
}
