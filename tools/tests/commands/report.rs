//! Tests the HTML report of a flow and the overview page of a benchmark set, by opening them in
//! headless Chromium and asking what it shows.

use serde_json::{Value, json};

use crate::needs::needs;
use crate::sets::{ODD, SET, with_designs};
use crate::shell::Shell;

/// Opens `frame.html` in Chromium, and prints the URL-decoded text of its `<pre>` element.
///
/// No host name resolves, so the page is offline. The sandbox is off because it cannot start for
/// root or in a container.
const PRINT_RESULT: &str = concat!(
    "chromium --headless --no-sandbox --disable-gpu --disable-background-networking ",
    r#"--disable-component-update \
             --host-resolver-rules='MAP * ~NOTFOUND' --allow-file-access-from-files "#,
    r#"--user-data-dir=$PWD/profile \
             --dump-dom file://$PWD/frame.html 2> /dev/null |
           python3 -c 'import re, sys, urllib.parse; "#,
    r#"print(urllib.parse.unquote(re.search("<pre>(.*?)<", sys.stdin.read())[1]))'"#,
);

/// Shows the page at `path` in a frame 1,000 pixels wide, and evaluates a JavaScript expression.
///
/// The expression may use `page` for the document, `all(selector)` for its matching elements, and
/// `texts(selector)` for the text of each of them.
fn in_chromium(shell: &Shell, path: &str, expression: &str) -> Value {
    let frame = format!(
        "<pre></pre><iframe width=1000 src='{path}'></iframe><script>onload = () => {{
               const page = frames[0].document, all = (what) => [...page.querySelectorAll(what)];
               const texts = (what) => all(what).map((item) => item.textContent);
               document.querySelector('pre').textContent = \
                 encodeURIComponent(JSON.stringify({expression}));
             }}</script>"
    );
    shell.write("frame.html", frame);
    shell.json(PRINT_RESULT)
}

/// A JavaScript expression that outlines a report. `foreign` counts the elements that could load
/// something from outside the page, and `wide` tells whether the page overflows its frame.
const OUTLINE: &str = "({ headings: texts('h2'), \
    drawings: all('svg').filter((svg) => svg.getBBox().width > 100).length,
    text: page.body.textContent, \
    foreign: all('[src], link:not([href^=data]), img').length, \
    wide: page.body.scrollWidth > 1000 })";

#[test]
fn a_report_shows_each_part_and_keeps_names_as_text() {
    needs!("chromium", "python3", "iverilog");
    let shell = Shell::new();

    // The module and one flip-flop have a name that would add an image if it were not escaped.
    let name = "</td><img/src=x>&lt;";
    let verilog = format!(
        "module \\{name} (input clk, g, a, b, output y); wire n; reg q, \\{name} ;
             always @(posedge clk) q <= n; and (n, a, b, q); \
             always @(posedge g) \\{name} <= q; or (y, \\{name} , a); endmodule"
    );
    shell.write("odd.v", verilog);
    shell.run("bistro flow odd.v --patterns 16 --points 1");
    assert_eq!(shell.icarus(""), "PASS");
    shell.run("bistro flow testdata/behaviour/gcd.vhd --width 3 --no-tap --dir gcd");

    let netlist = in_chromium(&shell, "out/report.html", OUTLINE);
    let behaviour = in_chromium(&shell, "gcd/report.html", OUTLINE);
    assert!(netlist["text"].as_str().unwrap().matches(name).count() >= 2);
    let outlines = [netlist, behaviour].map(|mut outline| {
        outline.as_object_mut().unwrap().shift_remove("text");
        outline.to_string()
    });
    insta::assert_snapshot!(outlines.join("\n"));

    // The outline must notice a report in which the name is not escaped.
    let unescaped = shell.read("out/report.html").replace("&lt;img", "<img");
    shell.write("out/report.html", unescaped);
    assert_ne!(in_chromium(&shell, "out/report.html", OUTLINE)["foreign"], 0);
}

/// A JavaScript expression that describes an overview. It clicks twice on the heading "area", and
/// `orders` holds that column after each click.
const OVERVIEW: &str = "(() => {
           const area = all('th').find((heading) => heading.textContent == 'area');
           const click = () => (area.click(), texts(`td:nth-child(${area.cellIndex + 1})`));
           return { names: texts('td:first-child'), \
                    links: all('a').map((link) => decodeURIComponent(link.pathname)),
                    foreign: all('[src]').length, orders: [click(), click()] };
         })()";

#[test]
fn the_overview_sorts_and_links_to_each_report() {
    needs!("chromium", "python3");
    let shell = with_designs();
    shell.fails(1, SET);
    let page = in_chromium(&shell, "out/index.html", OVERVIEW);
    assert_eq!(page["names"], json!([ODD, "bad.bench", "more/traffic.blif"]));
    assert_eq!(page["foreign"], json!(0));

    let links = page["links"].as_array().unwrap();
    let working_links = links.iter().filter(|link| shell.path(link.as_str().unwrap()).is_file());
    assert_eq!(working_links.count(), 3);

    // The design that failed has no area, and comes last in both orders.
    let ascending = &page["orders"][0];
    let descending = &page["orders"][1];
    let area = |cell: &Value| cell.as_str().unwrap().parse::<f64>().ok();
    assert!(area(&ascending[0]) < area(&ascending[1]), "{page}");
    assert!(area(&descending[0]) > area(&descending[1]), "{page}");
    assert!(area(&ascending[2]).is_none(), "{page}");
    assert!(area(&descending[2]).is_none(), "{page}");
}
