//! The component library: the kinds of unit that synthesis may use.

use std::collections::BTreeMap;

use bistro_formats::Source;
use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};
use serde::Deserialize;
use toml::Spanned;

use crate::Options;

const LONGEST_DELAY: f64 = 64.0;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Component {
    #[serde(skip)]
    pub(crate) name: String,
    pub(crate) operations: Vec<Operation>,
    pub(crate) area: f64,
    delay: Option<f64>,
    commutative: Option<bool>,
}

impl Component {
    pub(crate) fn cycles(&self) -> usize {
        self.delay.map_or(1, |delay| delay.ceil() as usize)
    }

    pub(crate) fn may_swap(&self, operation: Operation) -> bool {
        operation.commutes() && self.commutative != Some(false)
    }
}

/// The user's components, and the built-in ones for the operations that those leave out.
pub(crate) fn library(options: &Options) -> Result<Vec<Component>> {
    let file = options.components.as_deref().map(Source::open).transpose()?;
    let mut all = file.map_or(Ok(Vec::new()), |file| {
        file.require_content()?;
        parse(&file.text()?).map_err(|error| error.in_file(file.name()))
    })?;
    let offered = Vec::from_iter(all.iter().flat_map(|component| &component.operations).copied());
    for mut component in parse(include_str!("components.toml"))? {
        component.operations.retain(|operation| !offered.contains(operation));
        all.extend((!component.operations.is_empty()).then_some(component));
    }
    if let Some((name, _)) =
        options.units.iter().find(|limit| !all.iter().any(|component| component.name == limit.0))
    {
        let names = Vec::from_iter(all.iter().map(|component| component.name.as_str()));
        return Err(Error::usage(format!("there is no component `{name}`"))
            .remedy(format!("name one of {}", names.join(", "))));
    }
    Ok(all)
}

fn parse(text: &str) -> Result<Vec<Component>> {
    let error = |start: usize, cause: &str| {
        let line = 1 + text.bytes().take(start).filter(|&byte| byte == b'\n').count();
        Error::new(cause.trim())
            .at_line(line)
            .remedy("write `alu = { operations = [\"add\", \"sub\"], area = 170, delay = 1 }`")
    };
    let table: BTreeMap<String, Spanned<Component>> = toml::from_str(text)
        .map_err(|found| error(found.span().map_or(0, |span| span.start), found.message()))?;
    let check = |(name, entry): (String, Spanned<Component>)| {
        let (start, component) = (entry.span().start, entry.into_inner());
        let complaint = match &component {
            Component { operations, .. } if operations.is_empty() => "has no operation",
            Component { area, .. } if !(area.is_finite() && *area > 0.0) => "needs an area above 0",
            Component { delay: Some(delay), .. } if !(*delay > 0.0 && *delay <= LONGEST_DELAY) => {
                "needs a delay above 0 and up to 64 clock periods"
            }
            Component { commutative: Some(true), operations, .. }
                if !operations.iter().any(|operation| operation.commutes()) =>
            {
                "has no operation that commutes"
            }
            _ => return Ok(Component { name, ..component }),
        };
        Err(error(start, &format!("component `{name}` {complaint}")))
    };
    table.into_iter().map(check).collect()
}
