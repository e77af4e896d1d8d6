//! Figures, pages and the report.

use besselrot_harness::page::{Section, Table, html, write_latex, write_page};
use besselrot_harness::plot::{Axis, Figure, Lines, Series};
use besselrot_harness::report::{Context, write_report};
use besselrot_harness::{Source, Tails};
use std::fs;
use tempfile::TempDir;

fn section(figure: &str, text: &str) -> Section {
    let points = [(0.0, 1e-9), (1.0, f64::NAN), (2.0, 0.0)];
    let lines =
        Lines::new(text, Axis::order("ℓ"), Axis::log("error")).with(Series::new(text, points));
    let mut section = Section::new(text);
    section.figure(Figure::new(figure, text, lines).unwrap());
    section
}

fn read(directory: &TempDir, file: &str) -> String {
    fs::read_to_string(directory.path().join(file)).unwrap()
}

#[test]
fn text_stays_text_and_failed_points_are_kept() {
    let (directory, text) = (TempDir::new().unwrap(), "<b>a & b</b>");
    write_page(directory.path(), text, &[section("one", text)]).unwrap();
    for file in ["index.html", "figures/one.svg"] {
        let page = read(&directory, file);
        assert!(
            page.contains("&lt;b&gt;a &amp; b") && !page.contains(text),
            "{file}"
        );
        assert!(page.contains("no finite result"), "{file}");
    }
    assert!(read(&directory, "README.md").contains(r"\<b\>a \& b"));
    assert!(read(&directory, "data/one.csv").contains("NaN"));
}

#[test]
fn no_text_becomes_markup_in_a_paragraph_or_a_table() {
    for text in [
        "1. a",
        "- a",
        "---",
        "    a",
        "![a](b)",
        "a | b",
        "`a|<i>` b",
        "`a``<i>`",
        "``<i>``",
        "a\\",
        "# a",
        "a\n\n<i>",
        "`\\` | <i>",
    ] {
        let (mut section, mut table) = (Section::new("title"), Table::new(&["one", "two"]));
        table.row([text, "end"]);
        section.text(text);
        section.table(table);
        let page = html("title", &[section]);
        let body = page.split_once("</h2>").unwrap().1;
        let allowed = "p code span table thead tbody tr th td body html";
        for tag in body.split('<').skip(1) {
            let name = tag.trim_start_matches('/').split('>').next().unwrap();
            assert!(
                allowed.split(' ').any(|own| own == name),
                "{text:?}: {body}"
            );
        }
        assert!(
            body.contains("<td><span>end</span></td>"),
            "{text:?}: {body}"
        );
    }
}

#[test]
fn a_page_replaces_its_own_files_and_no_others() {
    let directory = TempDir::new().unwrap();
    let path = |file: &str| directory.path().join(file);
    write_page(directory.path(), "", &[section("old", "a")]).unwrap();
    fs::write(path("data/mine.csv"), "mine").unwrap();
    write_page(directory.path(), "", &[section("new", "a")]).unwrap();
    let files = [
        "figures/old.svg",
        "data/old.csv",
        "figures/new.svg",
        "data/mine.csv",
    ];
    assert_eq!(
        files.map(|file| path(file).exists()),
        [false, false, true, true]
    );
    fs::write(path("README.md"), "mine").unwrap();
    assert!(write_page(directory.path(), "", &[]).is_err());
    assert_eq!(read(&directory, "README.md"), "mine");
}

#[test]
fn the_parts_for_a_paper_replace_their_own_files_and_no_others() {
    let directory = TempDir::new().unwrap();
    let path = |file: &str| directory.path().join(file);
    write_latex(directory.path(), &[section("old", "a")]).unwrap();
    let (mut new, mut table) = (section("new", "Cost at ℓ"), Table::new(&["ℓ", "a & b"]));
    table.row(["2", "3.1e-9"]);
    new.table(table);
    write_latex(directory.path(), std::slice::from_ref(&new)).unwrap();
    let pdf = fs::read(path("new.pdf")).unwrap();
    assert!(pdf.starts_with(b"%PDF-") && pdf.ends_with(b"%%EOF") && !path("old.pdf").exists());
    let rows =
        "$\\ell$ & a \\& b \\\\\n\\hline\\noalign{\\smallskip}\n2 & $3.1\\times10^{-9}$ \\\\\n";
    assert!(read(&directory, "cost-at-1.tex").contains(rows));
    let all = read(&directory, "all.tex");
    assert!(all.contains(r"\input{cost-at-1.tex}") && all.contains(r"\includegraphics{new.pdf}"));
    fs::write(path("mine.pdf"), "mine").unwrap();
    assert!(write_latex(directory.path(), &[section("mine", "a")]).is_err());
    assert!(read(&directory, "mine.pdf") == "mine" && path("new.pdf").exists());
}

#[test]
fn the_report_on_a_users_spectrum_shows_rotation_failing_and_the_engine_not() {
    let k = [1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3, 1.0];
    let source = Source::from_table(&k, &k.map(|k| k / (1.0 + 2500.0 * k * k).powi(2))).unwrap();
    let context = Context::new(source.with_tails(Tails::Zero), true).with_source_name("my table");
    let directory = TempDir::new().unwrap();
    let sections = ["verdict", "orders", "paper", "cost"].map(String::from);
    write_report(directory.path(), &context, &sections).unwrap();
    let table = read(&directory, "accuracy.csv");
    let errors = |scheme: &str, least: u32| -> Vec<f64> {
        let rows = table
            .lines()
            .map(|line| line.split(',').collect::<Vec<_>>());
        (rows.filter(|row| row[0] == scheme && row[2].parse::<u32>().unwrap() >= least))
            .map(|row| row[3].parse().unwrap())
            .collect()
    };
    assert!(errors("besselrot", 0).iter().all(|error| *error <= 1e-8));
    assert_eq!(errors("besselrot", 100).len(), 1);
    assert!(errors("direct-rotation", 3)[0] > 1e-3);
    assert!(!errors("romberg", 0).is_empty() && !errors("fftlog", 0).is_empty());
    let page = read(&directory, "README.md");
    assert!(page.contains("Spectrum: my table, 7 rows") && page.contains("tables were checked"));
    assert!(page.find("![Figure 1](figures/error-pairs.svg)") < page.find("\n| "));
    assert!(!errors("quadrature tuned", 20).is_empty());
    for link in page
        .split("](")
        .skip(1)
        .map(|rest| rest.split(')').next().unwrap())
    {
        assert!(directory.path().join(link).exists(), "{link}");
    }
}
