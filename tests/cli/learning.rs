//! `learn` and `tune`.

use std::fs::File;
use std::process::Stdio;

use crate::support::{Scratch, finish, rows};

/// Two inputs in unlike units, and a smooth output.
fn log(count: u32) -> String {
    let row = |tick: u32| {
        let (a, b) = (f64::from(tick).sin(), (1.7 * f64::from(tick)).cos());
        format!("{a},{},{}\n", 100.0 * b, (2.0 * a).sin() + b * b)
    };
    (0..count)
        .map(row)
        .fold("a,b,force\n".to_owned(), |text, row| text + &row)
}

#[test]
fn each_row_is_predicted_before_it_is_learned() {
    let scratch = Scratch::new();
    scratch.write("log.csv", "0,1,10\n0,3,30\n2,0,0\n");
    let settings = "--outputs 2 --window 1 --length-scale 2 --signal-std 2 --noise-bound 1";
    let mut command = scratch.command(&format!("learn - {settings}"));
    let outcome = finish(command.stdin(File::open(scratch.path("log.csv")).unwrap()));

    // The one sample in the window has weight k / (4 + 1).
    let k = 4.0 * (-0.5f64).exp();
    let expected = [
        [0.0, 0.0, 4.0],
        [0.8, 8.0, 0.8],
        [0.6 * k, 6.0 * k, 4.0 - k * k / 5.0],
    ];
    // (1² + 2.2² + (0.6 k)²) over the outputs' variation, 14/3.
    assert!(
        outcome
            .stderr
            .contains("column 2: standardised error (SMSE) 1.705e0"),
        "{outcome:?}"
    );
    let found = rows(&outcome.succeeds());
    assert_eq!(found.len(), expected.len());
    for (row, expected) in found.iter().zip(expected) {
        for (column, expected) in ["mean_1", "mean_2", "variance"].into_iter().zip(expected) {
            assert!(
                (row[column] - expected).abs() < 1e-12,
                "{column} in {row:?}"
            );
        }
    }
}

#[test]
fn learn_takes_what_tune_prints_and_flags_override_it() {
    let scratch = Scratch::new();
    let table = log(300);
    scratch.write("log.csv", &table);
    let tuned = scratch
        .flotilla("tune log.csv --samples 60 --kernel matern52")
        .succeeds();
    assert!(
        tuned.contains("on 60 samples.\n[learner]\nkernel = \"matern52\"\n"),
        "{tuned}"
    );
    scratch.write("learner.toml", tuned);

    let worst_late_error = |flags: &str| {
        let predicted = rows(
            &scratch
                .flotilla(&format!("learn log.csv {flags}"))
                .succeeds(),
        );
        let pairs = predicted.into_iter().zip(rows(&table)).skip(100);
        pairs
            .map(|(mean, row)| (mean["mean_1"] - row["force"]).abs())
            .fold(0.0, f64::max)
    };
    assert!(worst_late_error("--learner learner.toml") < 0.02);
    assert!(worst_late_error("--learner learner.toml --length-scale 0.1,0.1") > 0.5);
}

#[test]
fn a_learner_table_is_read_as_leniently_as_a_scenario() {
    let scratch = Scratch::new();
    scratch
        .write("log.csv", log(20))
        .write("typed.toml", "[learner]\nkernel = 'Matern52'\nwindow = 5.0");
    assert_eq!(
        scratch
            .flotilla("learn log.csv --learner typed.toml")
            .succeeds(),
        scratch
            .flotilla("learn log.csv --kernel MATERN52 --window 5")
            .succeeds()
    );
}

#[test]
fn a_kernel_fitted_to_a_run_pastes_into_its_scenario_and_predicts_better() {
    let scratch = Scratch::new();
    let scenario = "duration = 6.0\n[route]\nradius = 3.0\nspeed = 0.5\n[control]\nrate = 100\nswitching = \"tanh\"\n";
    scratch.write("plain.toml", scenario);
    scratch.flotilla("sim plain.toml --out plain").succeeds();
    let tuned = scratch.flotilla("tune plain --samples 100").succeeds();
    scratch.write("tuned.toml", format!("{scenario}{tuned}"));
    scratch.flotilla("sim tuned.toml --out tuned").succeeds();

    let error = |run: &str| {
        scratch.json(&format!("{run}/summary.json"))["steady"]["prediction_rms"]
            .as_f64()
            .unwrap()
    };
    assert!(
        error("tuned") < error("plain"),
        "{} and {}\n{tuned}",
        error("tuned"),
        error("plain")
    );
    scratch
        .flotilla("tune plain --outputs 3")
        .fails(2, "for tables, not runs");
}

#[test]
fn a_vessels_table_is_fitted_within_what_a_scenario_accepts() {
    let scratch = Scratch::new();
    let row = |x: i32| format!("{x},0,0,0,0,0,{x}e-5,0,0\n");
    scratch.write("log.csv", (0..20).map(row).collect::<String>());
    let outcome = scratch.flotilla("tune log.csv --outputs 3");
    for remark in ["column 2 never changes", "printed as 1e-6"] {
        assert!(outcome.stderr.contains(remark), "{outcome:?}");
    }
    flotilla_model::Scenario::from_toml(&outcome.succeeds()).unwrap();
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    scratch
        .write("log.csv", log(5))
        .write("gap.csv", "a;b\n1;2,5\n2;n/a\n")
        .write("zero.csv", "1,0\n2,0\n")
        .write("typo.toml", "[learner]\nlenght_scale = 1\n")
        .write("bare.toml", "length_scale = 1\n");
    for (arguments, cause) in [
        ("learn missing.csv", "missing.csv: cannot be read"),
        ("learn gap.csv", "gap.csv: row 3, column 2 (b)"),
        ("learn log.csv --outputs 3", "leaves no input"),
        ("learn log.csv --window 0", "window must be from 1"),
        ("learn log.csv --window 99999999", "window must be from 1"),
        ("learn log.csv --length-scale 1,2,3", "inputs (a, b)"),
        ("learn log.csv --length-scale -1", "length scale must be"),
        ("learn log.csv --noise-bound nan", "noise std must be"),
        (
            "learn log.csv --learner typo.toml",
            "typo.toml:2: `learner.lenght_scale` is not a known key; did you mean `length_scale`?",
        ),
        ("learn log.csv --learner bare.toml", "`learner` is missing"),
        ("tune gap.csv", "gap.csv: row 3, column 2 (b)"),
        ("tune zero.csv", "the outputs are all zero"),
        ("tune .", "is this a run's folder?"),
    ] {
        scratch.flotilla(arguments).fails(2, cause);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::new();
    scratch.write("log.csv", log(10_000));
    let mut command = scratch.command("learn log.csv");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
}
