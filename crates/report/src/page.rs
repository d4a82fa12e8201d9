//! The report of one design: a single HTML file that needs no network.

use bistro_ir::Design;

use crate::html::Page;
use crate::{data_path, plan, stages};

/// The report of a design: its coverage, what each stage cost, its test hardware and how to run that.
pub fn html(design: &Design) -> String {
    let (mut page, core) = (Page::new(&design.netlist.name, "report"), design.core());
    stages::headline(&mut page, &design.history);
    stages::coverage(&mut page, &design.history);
    stages::costs(&mut page, &design.history);
    stages::findings(&mut page, &design.history);
    design.data_path.iter().for_each(|path| data_path::describe(&mut page, path, &core.netlist));
    plan::chains(&mut page, &core);
    plan::sessions(&mut page, &core);
    design.tap.iter().for_each(|tap| plan::instructions(&mut page, tap));
    stages::figures(&mut page, &design.history);
    page.finish()
}

#[cfg(test)]
mod tests {
    use bistro_ir::{Netlist, Record};
    use serde_json::json;

    use super::*;

    #[test]
    fn names_stay_text() {
        let mut design = Design::new(Netlist::new("<script>"));
        design.history.push(Record::new(
            "<em>",
            &json!({}),
            &json!({ "<i>": "<u>", "area": 1, "hardest_faults": [{ "site": "<s>" }] }),
        ));
        let page = html(&design);
        assert!(["<script>", "<em>", "<i>", "<u>", "<s>"].iter().all(|tag| !page.contains(tag)));
        assert!(page.contains("<h1>&lt;script&gt;</h1>") && page.contains("&lt;s&gt;"));
    }
}
