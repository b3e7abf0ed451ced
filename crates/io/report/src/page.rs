//! What every page shares: the HTML template, tables and escaping.

use serde_json::Value;

const STYLE: &str = include_str!("assets/page.css");
const SCRIPTS: [&str; 6] = [
    include_str!("assets/chart.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/ring.js"),
    include_str!("assets/solids.js"),
    include_str!("assets/view.js"),
    include_str!("assets/page.js"),
];
/// Keeps the page from reaching the network, whatever it holds.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// `text` as HTML, fit for an element or a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            _ => html.push(character),
        }
    }
    html
}

/// A table from the text of its `header` and the HTML of its cells.
pub(super) fn table<S: AsRef<str>>(
    header: &[S],
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let labels: Vec<_> = header.iter().map(|name| escape(name.as_ref())).collect();
    let mut html = String::from("<div class=\"table\"><table><thead><tr>");
    html.extend(labels.iter().map(|label| format!("<th>{label}</th>")));
    html += "</tr></thead><tbody>\n";
    for row in rows {
        html += "<tr>";
        for (index, cell) in row.iter().enumerate() {
            let label = labels.get(index).map_or("", String::as_str);
            html += &format!("<td data-label=\"{label}\">{cell}</td>");
        }
        html += "</tr>\n";
    }
    html + "</tbody></table></div>"
}

/// A whole page from the HTML of its `body` and the `data` that its scripts draw.
pub(super) fn page(title: &str, body: &str, data: &Value) -> String {
    let title = escape(title);
    // Without a `<`, no string in the data can end its element.
    let data = data.to_string().replace('<', "\\u003c");
    let script = SCRIPTS.join("\n");
    let version = env!("CARGO_PKG_VERSION");
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<link rel="icon" href="data:,">
<title>{title} · twinstep</title>
<style>
{STYLE}</style>
</head>
<body>
<main>
{body}
<noscript><p>The plots need JavaScript.</p></noscript>
<footer>Made by twinstep {version}</footer>
</main>
<script id="data" type="application/json">{data}</script>
<script type="module">
{script}</script>
</body>
</html>
"#
    )
}
