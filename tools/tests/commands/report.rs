//! The report and a set's overview, in headless Chromium.

use serde_json::{Value, json};

use crate::needs::needs;
use crate::sets::{ODD, SET, with_designs};
use crate::shell::Shell;

/// Shows a page in a frame, and prints the value of an expression on its `page`.
fn in_chromium(shell: &Shell, path: &str, expression: &str) -> Value {
    shell.write(
        "frame.html",
        format!(
            "<pre></pre><iframe width=1000 src='{path}'></iframe><script>onload = () => {{
               const page = frames[0].document, all = (what) => [...page.querySelectorAll(what)];
               const texts = (what) => all(what).map((item) => item.textContent);
               document.querySelector('pre').textContent = encodeURIComponent(JSON.stringify({expression}));
             }}</script>"
        ),
    );
    // No name resolves, so the page is offline. Chromium's sandbox cannot start for root or in a container.
    shell.json(
        r#"chromium --headless --no-sandbox --disable-gpu --disable-background-networking --disable-component-update \
             --host-resolver-rules='MAP * ~NOTFOUND' --allow-file-access-from-files --user-data-dir=$PWD/profile \
             --dump-dom file://$PWD/frame.html 2> /dev/null |
           python3 -c 'import re, sys, urllib.parse; print(urllib.parse.unquote(re.search("<pre>(.*?)<", sys.stdin.read())[1]))'"#,
    )
}

const OUTLINE: &str = "({ headings: texts('h2'), drawings: all('svg').filter((svg) => svg.getBBox().width > 100).length,
    text: page.body.textContent, foreign: all('[src], link:not([href^=data]), img').length, wide: page.body.scrollWidth > 1000 })";

#[test]
fn a_report_shows_each_part_and_keeps_names_as_text() {
    needs!("chromium", "python3", "iverilog");
    let (shell, name) = (Shell::new(), "</td><img/src=x>&lt;");
    shell.write(
        "odd.v",
        format!(
            "module \\{name} (input clk, g, a, b, output y); wire n; reg q, \\{name} ;
             always @(posedge clk) q <= n; and (n, a, b, q); always @(posedge g) \\{name} <= q; or (y, \\{name} , a); endmodule"
        ),
    );
    shell.run("bistro flow odd.v --patterns 16 --points 1");
    assert_eq!(shell.icarus(""), "PASS");
    shell.run("bistro flow testdata/behaviour/gcd.vhd --width 3 --no-tap --dir gcd");
    let [netlist, behaviour] =
        ["out", "gcd"].map(|dir| in_chromium(&shell, &format!("{dir}/report.html"), OUTLINE));
    assert!(netlist["text"].as_str().unwrap().matches(name).count() >= 2);
    insta::assert_snapshot!(
        [netlist, behaviour]
            .map(|mut page| {
                page.as_object_mut().unwrap().shift_remove("text");
                page.to_string()
            })
            .join("\n")
    );

    shell.write("out/report.html", shell.read("out/report.html").replace("&lt;img", "<img"));
    assert_ne!(in_chromium(&shell, "out/report.html", OUTLINE)["foreign"], 0);
}

#[test]
fn the_overview_sorts_and_links_to_each_report() {
    needs!("chromium", "python3");
    let shell = with_designs();
    shell.fails(1, SET);
    let page = in_chromium(
        &shell,
        "out/index.html",
        "(() => {
           const area = all('th').find((heading) => heading.textContent == 'area');
           const click = () => (area.click(), texts(`td:nth-child(${area.cellIndex + 1})`));
           return { names: texts('td:first-child'), links: all('a').map((link) => decodeURIComponent(link.pathname)),
                    foreign: all('[src]').length, orders: [click(), click()] };
         })()",
    );
    assert_eq!(
        (&page["names"], &page["foreign"]),
        (&json!([ODD, "bad.bench", "more/traffic.blif"]), &json!(0))
    );
    assert_eq!(
        page["links"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|link| shell.path(link.as_str().unwrap()).is_file())
            .count(),
        3
    );
    let area =
        |order: usize, row: usize| page["orders"][order][row].as_str().unwrap().parse::<f64>().ok();
    assert!(
        area(0, 0) < area(0, 1) && area(1, 0) > area(1, 1) && area(0, 2).or(area(1, 2)).is_none(),
        "{page}"
    );
}
