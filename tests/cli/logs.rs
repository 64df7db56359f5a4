//! `flotilla logs`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::background::SMALL_FLEET;
use crate::support::{Scratch, finish};

fn lines(json: &str) -> Vec<Value> {
    json.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn distinct<'a>(lines: &'a [Value], key: &str) -> Vec<&'a str> {
    let values: BTreeSet<_> = lines
        .iter()
        .map(|line| line[key].as_str().unwrap())
        .collect();
    values.into_iter().collect()
}

#[test]
fn every_process_is_merged_in_order_and_rust_log_sets_what_is_recorded() {
    let scratch = Scratch::new();
    scratch.write("small.toml", format!("{SMALL_FLEET}duration = 1"));
    scratch.flotilla("run small.toml --out run").succeeds();
    let all = lines(&scratch.flotilla("logs run --json").succeeds());
    assert!(all.is_sorted_by_key(|line| line["t"].as_f64().unwrap()));
    assert!(all[0]["t"].as_f64().unwrap() < 0.0);
    assert_eq!(
        distinct(&all, "process"),
        [
            "agent 1",
            "agent 2",
            "agent 3",
            "agent 4",
            "coordinator",
            "plant-sim"
        ]
    );
    let assigned = all.iter().find(|line| line["message"] == "assigned");
    assert_eq!(assigned.unwrap()["fields"]["neighbours"], 2);

    finish(
        scratch
            .command("run small.toml --out quiet")
            .env("RUST_LOG", "warn"),
    )
    .succeeds();
    assert!(
        !scratch
            .flotilla("logs quiet")
            .succeeds()
            .contains("assigned")
    );
}

#[test]
fn lines_are_filtered_by_agent_level_and_target() {
    let scratch = Scratch::new();
    let keys =
        "duration = 3\nlearner.delay = 0.05\nevent = [{ at = 1, action = 'cut', link = [2, 3] }]";
    scratch.write("small.toml", format!("{SMALL_FLEET}{keys}"));
    scratch.flotilla("sim small.toml --out run").succeeds();
    let logs = |flags: &str| scratch.flotilla(&format!("logs run {flags}"));

    let warnings = logs("--agent 3 --level WARN").succeeds();
    let cut = "   1.000 WARN  coordinator the link from agent 2 to 3 was cut";
    assert_eq!(
        (warnings.lines().next(), warnings.lines().count()),
        (Some(cut), 3)
    );
    assert_eq!(logs("--agent 1,4 --level warn").succeeds(), "");
    logs("--agent 5").fails(2, "no agent 5");

    let mut digests = scratch.command("logs run --agent 1 --json");
    let digests = lines(&finish(digests.env("RUST_LOG", "flotilla::digest")).succeeds());
    assert_eq!(distinct(&digests, "process"), ["agent 1"]);
    // A sample every third tick of the first 50.
    let first = &digests[0]["fields"];
    assert!(
        digests.len() == 3 && first["delay_ms"] == 50.0 && first["predictions"] == 17,
        "{first}"
    );
}
