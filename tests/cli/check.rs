//! `flotilla check`, and its rate warning against what `sim` does.

use crate::support::Scratch;

#[test]
fn the_papers_gains_pass_on_their_edge() {
    let outcome = Scratch::new().flotilla("check paper");
    assert_eq!(outcome.stderr, "");
    let page = outcome.succeeds();
    assert_eq!(page.matches("holds, with equality").count(), 3, "{page}");
    for figure in ["0, 1, 1, 3, 3, 4", "17.4069", "6.03256", "more than 5 Hz"] {
        assert!(page.contains(figure), "{figure} in {page}");
    }
}

#[test]
fn settings_that_change_nothing_get_a_warning() {
    let scratch = Scratch::new();
    scratch
        .flotilla("sim transit --set agent.3.cpu=0.1 --set duration=0.1")
        .fails(0, "will hardly lengthen agent 3's delay");
    scratch
        .flotilla("check throttle --set duration=10")
        .fails(0, "the event at 15 s and any after it will not happen");
    assert_eq!(scratch.flotilla("check throttle").stderr, "");
}

#[test]
fn unmet_gain_conditions_warn_and_a_bad_scenario_is_refused() {
    let scratch = Scratch::new();
    scratch
        .flotilla("check --set control.adjoint_gains=[5,2,2]")
        .fails(0, "Lemma 3");
    scratch
        .flotilla("check --set control.gains=[1,1,3,2]")
        .fails(0, "Lemma 4");
    scratch
        .flotilla("check --set fleet.edges=[[1,2]]")
        .fails(2, "disconnected");
}

#[test]
fn sim_diverges_just_below_the_stated_rate_and_not_just_above() {
    let scratch = Scratch::new();
    let star = "--set fleet.topology=star --set fleet.agents=12";
    let stiff = "--set control.adjoint_gains=[40,2,2]";
    for (case, (keys, limit)) in [("", 5.0), (star, 13.0), (stiff, 8.0)]
        .into_iter()
        .enumerate()
    {
        let at = |factor: f64| {
            format!(
                "{keys} --set control.switching=off --set control.rate={}",
                limit * factor
            )
        };
        scratch
            .flotilla(&format!("check {}", at(0.9)))
            .fails(0, &format!("unstable up to {limit} Hz;"));
        scratch
            .flotilla(&format!("sim {} --out slow{case}", at(0.9)))
            .fails(1, "diverged");
        scratch
            .flotilla(&format!("sim {} --out fast{case}", at(1.1)))
            .succeeds();
        let warnings = scratch.flotilla(&format!("check {}", at(2.1))).stderr;
        assert!(!warnings.contains("control.rate"), "{warnings}");
    }
}

#[test]
fn the_stated_chatter_is_near_the_simulated() {
    let scratch = Scratch::new();
    scratch
        .flotilla("check --set control.rate=15")
        .fails(0, "chatter by about 0.26 m/s");
    scratch
        .flotilla("sim --set control.rate=15 --out run")
        .succeeds();
    let simulated = scratch.summary()["steady"]["velocity_max"]
        .as_f64()
        .unwrap();
    assert!((0.13..0.52).contains(&simulated), "{simulated}");
}
