//! An outside plant with a bad clock, bad numbers, wild fixes, map coordinates or a pause.

use std::time::Duration;

use flotilla_model::State;
use flotilla_proto::wire::mark::Kind;

use crate::background::SMALL_FLEET;
use crate::mock_plant::{Faults, MockPlant, SOUND};
use crate::support::{Outcome, Scratch};

/// A sound run asks for a few hundred newtons.
const ORDINARY_FORCE: f64 = 2e3;

fn run(keys: &str, faults: Faults) -> (Scratch, MockPlant, Outcome) {
    let (scratch, plant) = (Scratch::new(), MockPlant::start(faults));
    scratch.write("small.toml", format!("{SMALL_FLEET}{keys}"));
    let outcome = scratch.flotilla(&format!(
        "run small.toml --plant {} --out run",
        plant.address
    ));
    (scratch, plant, outcome)
}

/// Checks that the run is complete, that the fleet closed up with ordinary forces, and that it replays.
#[track_caller]
fn survives(faults: Faults) -> (Scratch, String) {
    let (scratch, plant, outcome) = run("duration = 5", faults);
    let table = outcome.succeeds();
    assert!(
        plant.largest_force() < ORDINARY_FORCE,
        "{} N",
        plant.largest_force()
    );
    assert!(scratch.final_spread(&[1, 2, 3, 4]) < 0.3, "{table}");
    assert_eq!(scratch.summary()["steady"]["adrift_share"], 0.0, "{table}");
    scratch.replays_exactly();
    (scratch, table)
}

fn refused(scratch: &Scratch) -> [u64; 4] {
    let summary = scratch.summary();
    [0, 1, 2, 3].map(|index| {
        summary["agents"][index]["refused_messages"]
            .as_u64()
            .unwrap()
    })
}

fn to_utm(tick: Option<u64>, states: &mut [State]) {
    for state in states.iter_mut().filter(|_| tick.is_none()) {
        state.pose.x += 5e5;
        state.pose.y += 6e6;
    }
}

#[test]
fn a_time_that_is_far_ahead_stuck_or_reset_gives_way_to_the_tick() {
    let (scratch, table) = survives(Faults {
        observation: |tick, vessel, seen| match (vessel, tick) {
            (1, 20..25) => seen.time_ns = u64::MAX,
            (2, _) => seen.time_ns = 0,
            (3, 50..) => seen.time_ns -= 1_000_000_000,
            (4, 20..25) => seen.tick = [240, u64::MAX][tick as usize % 2],
            _ => {}
        },
        ..SOUND
    });
    assert!(
        table.contains("the plant's clock says `time_ns` is 0"),
        "{table}"
    );
    assert!(refused(&scratch).iter().all(|&count| count > 0), "{table}");
}

#[test]
fn ticks_that_stay_at_zero_or_start_again_fail_the_run_and_name_the_clock() {
    let observed_stuck = Faults {
        observation: |_, _, seen| (seen.tick, seen.time_ns) = (0, 0),
        ..SOUND
    };
    let reported_reset = Faults {
        truth: |tick, truth| truth.tick = tick % 30,
        ..SOUND
    };
    for faults in [observed_stuck, reported_reset] {
        let (scratch, _plant, outcome) = run("duration = 60", faults);
        outcome.fails(1, "the run failed");
        assert!(
            scratch.summary()["cause"]
                .as_str()
                .unwrap()
                .contains("the plant's clock")
        );
    }
}

#[test]
fn a_number_that_is_not_finite_costs_no_more_than_its_tick() {
    let (scratch, table) = survives(Faults {
        observation: |tick, vessel, seen| match (vessel, tick) {
            (1, 20..25) => seen.state[2] = f64::NAN,
            (2, 20..) => seen.disturbance[0] = f64::NAN,
            _ => {}
        },
        truth: |tick, truth| match tick {
            20 | 249 => truth.vessels[0].state[2] = f64::NAN,
            30 => truth.vessels[1].disturbance[0] = f64::INFINITY,
            40 => truth.vessels[2].state[3] = 1e5,
            50 => truth.tick = 200,
            _ => {}
        },
        ..SOUND
    });
    let summary = scratch.summary();
    assert!(
        summary["ticks"] == 246 && summary["dropped_records"] == 4,
        "{table}"
    );
    for cause in ["`state` is not finite", "`disturbance` is not finite"] {
        assert!(table.contains(cause), "{table}");
    }
    assert!(
        matches!(refused(&scratch), [1..=5, 100..=230, 0, 0]),
        "{table}"
    );
}

#[test]
fn a_wild_fix_is_refused_and_counted_even_at_the_first_tick_and_in_map_coordinates() {
    let (scratch, table) = survives(Faults {
        world: to_utm,
        observation: |tick, vessel, seen| match (vessel, tick) {
            (1, 0..5) => seen.state[..2].fill(0.0),
            (2, 20..25) => seen.state[0] += 3e3,
            (3, 20) => seen.disturbance[1] = 1e9,
            _ => {}
        },
        ..SOUND
    });
    assert!(table.contains("impossible jump"), "{table}");
    assert!(
        matches!(refused(&scratch), [1..=5, 1..=5, 0..=1, 0]),
        "{table}"
    );
}

#[test]
fn a_fleet_that_really_is_elsewhere_is_followed() {
    let (scratch, table) = survives(Faults {
        world: |tick, states| {
            (states.iter_mut().filter(|_| tick == Some(10))).for_each(|state| state.pose.x += 3e3)
        },
        ..SOUND
    });
    assert!(table.contains("impossible jump"), "{table}");
    assert!(scratch.export("run").last().unwrap()["x"] > 2990.0);
}

#[test]
fn a_route_left_far_from_the_plants_vessels_is_refused_before_any_force() {
    let faults = Faults {
        world: to_utm,
        ..SOUND
    };
    let (_scratch, plant, outcome) = run("route = { radius = 50, speed = 1 }", faults);
    outcome.fails(1, "`route.start = [");
    assert_eq!(plant.largest_force(), 0.0);
}

#[test]
fn a_pause_is_a_mark() {
    let (scratch, _) = survives(Faults {
        pause: |tick| Duration::from_secs(if tick == 30 { 3 } else { 0 }),
        ..SOUND
    });
    let is_its_pause =
        |mark: &flotilla_model::Mark| mark.time_ns == 580_000_000 && mark.detail.contains("plant");
    assert!(scratch.marks(Kind::Paused).iter().any(is_its_pause));
}
