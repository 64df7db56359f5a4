//! A run's `report.html` and its figures.

use std::fs;

use flotilla_proto::wire::record::Body;
use flotilla_record::{Reader, RunFolder, Writer};

use crate::support::Scratch;

const FIGURES: [&str; 6] = [
    "tracks",
    "errors",
    "delays",
    "error-against-delay",
    "weights",
    "effort",
];

/// Reads a report, and checks what every one must be: small, offline and free of broken numbers.
#[track_caller]
pub(crate) fn read_page(scratch: &Scratch, folder: &str, figures: &[&str]) -> String {
    let page = scratch.read(&format!("{folder}/report.html"));
    assert!(page.len() < 3_000_000, "{} bytes", page.len());
    for forbidden in ["<script", "<img", "<link", "href=\"http", "NaN"] {
        assert!(!page.contains(forbidden), "{forbidden}");
    }
    assert_eq!(page.matches("<svg").count(), figures.len());
    for name in figures {
        assert!(
            page.contains(&scratch.read(&format!("{folder}/figures/{name}.svg"))),
            "{name}"
        );
    }
    page
}

#[test]
fn a_report_marks_faults_keeps_text_as_text_and_is_made_again_alike() {
    let scratch = Scratch::new();
    scratch.write(
        "<img&.toml",
        "duration = 3\nevent = [{ at = 2, action = 'kill', agent = 4 }]",
    );
    scratch.flotilla("sim <img&.toml --out run").succeeds();
    let page = read_page(&scratch, "run", &FIGURES);
    for text in [
        "<h1>&lt;img&amp;</h1>",
        ">agent 4 killed<",
        "stated bound",
        "Proposition 1",
        "current, up to",
    ] {
        assert!(page.contains(text), "{text}");
    }
    assert!(!page.contains("nothing to show"));
    fs::remove_file(scratch.path("run/report.html")).unwrap();
    scratch.flotilla("report run").succeeds();
    assert!(page == scratch.read("run/report.html"));
}

#[test]
fn fleets_of_one_and_of_a_thousand_get_a_small_report() {
    let scratch = Scratch::new();
    for agents in [1, 1000] {
        let keys = format!(
            "--set fleet.agents={agents} --set duration=1 --set control.rate=30 --set learner.window=4"
        );
        scratch
            .flotilla(&format!("sim {keys} --out {agents}"))
            .succeeds();
        assert_eq!(
            read_page(&scratch, &agents.to_string(), &FIGURES).contains("Whole fleet"),
            agents > 1
        );
    }
}

#[test]
fn an_outside_plants_sea_is_not_drawn_and_a_record_may_hold_no_tick() {
    let scratch = Scratch::new();
    scratch
        .flotilla("sim --set duration=1 --out run")
        .succeeds();
    let copy = |name: &str, records: usize| {
        let reader = Reader::open(&RunFolder::at(scratch.path("run"))).unwrap();
        let mut header = reader.header().clone();
        header.outside_plant = true;
        let mut writer =
            Writer::create(&RunFolder::create(scratch.path(name)).unwrap(), header, 0).unwrap();
        for mut record in reader.skip(1).take(records) {
            if let Some(Body::Truth(truth)) = &mut record.body {
                truth
                    .vessels
                    .iter_mut()
                    .for_each(|vessel| vessel.disturbance.clear());
            }
            writer.write(&record).unwrap();
        }
        writer.finish().unwrap();
        scratch.flotilla(&format!("report {name}")).succeeds();
    };
    copy("outside", usize::MAX);
    let page = read_page(&scratch, "outside", &FIGURES);
    assert!(
        !page.contains("current, up to")
            && page.contains("no true disturbance")
            && page.contains("not checked")
    );
    copy("empty", 0);
    let page = read_page(&scratch, "empty", &[]);
    assert!(page.contains("The run is incomplete") && page.contains("holds no tick"));
}

#[test]
fn a_bound_that_was_never_stated_is_not_said_to_hold_and_a_cut_names_its_link() {
    let scratch = Scratch::new();
    let keys = "duration = 1\nfusion.method = 'local'\nevent = [{ at = 0.5, action = 'cut', link = [5, 4] }]";
    scratch.write("cut.toml", keys);
    let table = scratch.flotilla("sim cut.toml --out run").succeeds();
    assert!(table.contains("bound violations not checked"), "{table}");
    assert_eq!(scratch.summary()["bound_checks"], 0);
    let delays = scratch.read("run/figures/delays.svg");
    assert_eq!(delays.matches("link 4–5 cut").count(), 2);
}

#[test]
fn boats_are_drawn_with_their_thrusts_and_a_mark_where_they_come_too_close() {
    let scratch = Scratch::new();
    for (spacing, is_close) in [(8, false), (1, true)] {
        let keys =
            format!("--set duration=5 --set fusion.method=observer --set fleet.spacing={spacing}");
        scratch
            .flotilla(&format!("sim convoy {keys} --out {spacing}"))
            .succeeds();
        let page = read_page(
            &scratch,
            &spacing.to_string(),
            &["tracks", "slot-error", "thrusts", "errors"],
        );
        assert!(
            page.contains("current (m/s)")
                && page.contains("thruster 2")
                && !page.contains("nothing to show")
        );
        assert_eq!(page.contains("First encounter"), is_close);
    }
}

#[test]
fn the_chart_fills_in_beside_the_true_current() {
    let scratch = Scratch::new();
    scratch
        .flotilla("sim convoy --set duration=40 --set fleet.agents=2 --out run")
        .succeeds();
    let figure = scratch.read("run/figures/chart.svg");
    // Arrows are drawn only where the chart is sure.
    let arrows = figure
        .lines()
        .filter(|line| line.contains("stroke=\"#1c2733\""));
    let counts: Vec<_> = arrows.map(|line| line.matches('M').count()).collect();
    assert!(
        counts.len() == 4 && counts.is_sorted_by(|one, next| one < next),
        "{counts:?}"
    );
    assert!(figure.contains("The true current at 40 s") && !figure.contains("NaN"));
}
