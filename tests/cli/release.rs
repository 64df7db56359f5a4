//! What release 0.1 computed and stored, bit for bit.

use std::fs;

use crate::support::{Scratch, repo};

const FIXTURES: &str = "tests/fixtures/release-0.1";
/// Later releases add columns after these.
const COLUMNS: usize = 20;

/// FNV-1a.
fn fingerprint(text: &str) -> String {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

fn fingerprint_of_export(scratch: &Scratch, folder: &str) -> String {
    let old_columns =
        |line: &str| line.split(',').take(COLUMNS).collect::<Vec<_>>().join(",") + "\n";
    let table = scratch.flotilla(&format!("export {folder}")).succeeds();
    fingerprint(&table.lines().map(old_columns).collect::<String>())
}

/// Each line names a scenario and a method, with the fingerprints of the export and of the resolved scenario.
#[test]
fn every_method_gives_the_same_bits_and_the_same_scenario_text() {
    let (scratch, fixtures) = (Scratch::new(), repo(FIXTURES));
    let stored = fs::read_to_string(fixtures.join("fingerprints.txt")).unwrap();
    assert_eq!(stored.lines().count(), 18);
    for line in stored.lines() {
        let [name, method, ..] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let folder = format!("{name}-{method}");
        scratch
            .write(
                "pinned.toml",
                fs::read(fixtures.join(format!("{name}.toml"))).unwrap(),
            )
            .flotilla(&format!(
                "sim pinned.toml --set fusion.method={method} --out {folder}"
            ))
            .succeeds();
        let export = fingerprint_of_export(&scratch, &folder);
        let scenario = fingerprint(&scratch.read(&format!("{folder}/scenario.toml")));
        assert_eq!(format!("{name} {method} {export} {scenario}"), line);
    }
}

#[test]
fn a_cluster_run_with_a_kill_a_cut_and_a_throttle_replays() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("run")).unwrap();
    fs::copy(
        repo(FIXTURES).join("run/run.mcap"),
        scratch.path("run/run.mcap"),
    )
    .unwrap();
    assert_eq!(
        scratch.flotilla("replay run").succeeds(),
        "218 commands and 43 predictions are bit-identical\n"
    );
    assert_eq!(fingerprint_of_export(&scratch, "run"), "2ac8379020ce1d96");
}
