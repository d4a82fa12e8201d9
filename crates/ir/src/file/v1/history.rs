//! Version 1 of the `history` section.

use serde_json::{Map, Value};

use crate::file::frozen::frozen_struct;

frozen_struct! {
    Record for crate::Record {
        name: String,
        #[serde(default, with = "crate::history::object")]
        options: Map<String, Value>,
        #[serde(default, with = "crate::history::object")]
        stats: Map<String, Value>,
    }
}
