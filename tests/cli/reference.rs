//! `sim` and `export` against an independent dense NumPy model of the same equations.

use crate::support::{Scratch, repo, rows};

fn agrees_with(name: &str) {
    let read = |extension| {
        std::fs::read_to_string(repo(&format!("tests/reference/{name}.{extension}"))).unwrap()
    };
    let scratch = Scratch::new();
    scratch
        .write("reference.toml", read("toml"))
        .flotilla("sim reference.toml --out run")
        .succeeds();
    let (ours, reference) = (scratch.export("run"), rows(&read("csv")));
    assert!(reference.len() > 20);
    for expected in reference {
        let (time, agent) = (expected["t"], expected["agent"]);
        let row = ours
            .iter()
            .find(|row| (row["t"] - time).abs() < 1e-9 && row["agent"] == agent)
            .unwrap();
        assert_eq!(row.contains_key("bound"), expected.contains_key("bound"));
        for (column, value) in &expected {
            let found = row[column];
            assert!(
                (found - value).abs() <= 1e-5 * (1.0 + value.abs()),
                "{name}: {column} of agent {agent} at {time} s is {found}, not {value}"
            );
        }
    }
}

#[test]
fn a_ring_with_tanh() {
    agrees_with("ring-tanh");
}

#[test]
fn a_ring_with_sign() {
    agrees_with("ring-sign");
}

#[test]
fn a_line_on_a_route() {
    agrees_with("line-route");
}

#[test]
fn every_baseline() {
    for method in ["local", "moe", "poe", "gpoe", "bcm", "rbcm", "none"] {
        agrees_with(&format!("method-{method}"));
    }
}
