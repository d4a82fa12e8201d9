//! What each stage did to a design.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// One stage's run. It holds nothing that differs between two runs on the same input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Record {
    /// The stage's name.
    pub name: String,
    /// The options that the stage ran with.
    #[serde(default, with = "object")]
    #[schemars(with = "Map<String, Value>")]
    pub options: Map<String, Value>,
    /// The stage's statistics, as `--json` writes them.
    #[serde(default, with = "object")]
    #[schemars(with = "Map<String, Value>")]
    pub stats: Map<String, Value>,
}

impl Record {
    /// Records a run. Options or statistics that are not a JSON object are left empty.
    pub fn new(name: impl Into<String>, options: &impl Serialize, stats: &impl Serialize) -> Self {
        let object = |value| if let Ok(Value::Object(map)) = value { map } else { Map::new() };
        let options = serde_json::to_value(options);
        let stats = serde_json::to_value(stats);
        Self { name: name.into(), options: object(options), stats: object(stats) }
    }
}

/// Stores a JSON object. Bincode cannot describe free-form values, so the binary file holds the
/// object as JSON text.
pub(crate) mod object {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
    use serde_json::{Map, Value};

    type Object = Map<String, Value>;

    pub(crate) fn serialize<S: Serializer>(map: &Object, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() {
            return map.serialize(to);
        }
        serde_json::to_string(map).map_err(ser::Error::custom)?.serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Object, D::Error> {
        if from.is_human_readable() {
            return Object::deserialize(from);
        }
        serde_json::from_str(&String::deserialize(from)?).map_err(de::Error::custom)
    }
}
