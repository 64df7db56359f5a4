//! `trace.json`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::background::SMALL_FLEET;
use crate::records::rewrite;
use crate::support::Scratch;

struct Trace(Vec<Value>);

fn number(event: &Value, key: &str) -> f64 {
    event[key].as_f64().unwrap()
}

impl Trace {
    fn of(scratch: &Scratch, command: &str, keys: &str) -> Self {
        scratch.write("small.toml", format!("{SMALL_FLEET}{keys}"));
        scratch
            .flotilla(&format!("{command} small.toml --out run"))
            .succeeds();
        Self(serde_json::from_value(scratch.json("run/trace.json")["traceEvents"].take()).unwrap())
    }

    fn all(&self, phase: &'static str, name: &'static str) -> impl Iterator<Item = &Value> {
        (self.0.iter()).filter(move |event| event["ph"] == phase && event["name"] == name)
    }

    /// The slice of this name that holds an event.
    fn around(&self, name: &'static str, event: &Value) -> Option<&Value> {
        let holds = |slice: &&Value| {
            let since = number(event, "ts") - number(slice, "ts");
            slice["tid"] == event["tid"] && (0.0..number(slice, "dur")).contains(&since)
        };
        self.all("X", name).find(holds)
    }

    /// The learning step and the first use at the ends of each arrow.
    fn arrows(&self) -> Vec<[&Value; 2]> {
        let ends = self.all("s", "prediction").zip(self.all("f", "prediction"));
        ends.inspect(|(start, end)| assert_eq!(start["id"], end["id"]))
            .map(|(start, end)| {
                [self.around("learn", start), self.around("first use", end)].map(Option::unwrap)
            })
            .collect()
    }
}

#[test]
fn a_cluster_has_tracks_spans_marks_and_an_arrow_along_every_link() {
    let trace = Trace::of(&Scratch::new(), "run", "duration = 2\nagent.2.cpu = 0.5");
    assert_eq!(trace.all("M", "process_name").count(), 6);
    let threads = trace.all("M", "thread_name");
    assert_eq!(
        threads
            .filter(|name| name["args"]["name"] == "learner")
            .count(),
        4
    );
    assert!(
        trace
            .all("i", "throttled")
            .map(|mark| &mark["pid"])
            .eq([2].iter())
    );
    // Each learner's last step may still be open when the run ends.
    let computed = || trace.all("X", "compute");
    let loose = computed().filter(|span| trace.around("learn", span).is_none());
    assert!(computed().count() > 8 && loose.count() <= 4);
    let link = |[learned, used]: [&Value; 2]| {
        assert!(number(learned, "ts") < number(used, "ts"));
        [learned, used].map(|slice| slice["pid"].as_u64().unwrap())
    };
    let links: BTreeSet<_> = trace.arrows().into_iter().map(link).collect();
    assert_eq!(
        links,
        [
            [1, 2],
            [1, 4],
            [2, 1],
            [2, 3],
            [3, 2],
            [3, 4],
            [4, 1],
            [4, 3]
        ]
        .into()
    );
}

#[test]
fn in_virtual_time_an_arrow_ends_at_the_first_tick_after_the_delay() {
    let (scratches, keys) = (
        [Scratch::new(), Scratch::new()],
        "duration = 1\nlearner.delay = 0.05",
    );
    let [trace, _] = scratches
        .each_ref()
        .map(|scratch| Trace::of(scratch, "sim", keys));
    assert!(scratches[0].read("run/trace.json") == scratches[1].read("run/trace.json"));
    let arrows = trace.arrows();
    assert_eq!(arrows.len(), 16 * 8);
    for [learned, used] in arrows {
        assert_eq!(
            number(&used["args"], "tick") - number(&learned["args"], "tick"),
            3.0
        );
    }
}

#[test]
fn no_arrow_ends_before_it_starts_when_a_hosts_clock_is_behind() {
    let scratch = Scratch::new();
    let arrows = Trace::of(&scratch, "sim", "duration = 1\nlearner.delay = 0.01")
        .arrows()
        .len();
    rewrite(&scratch, "skewed", |record| {
        let is_behind = record.source.is_some_and(|source| source.id == 2);
        record.wall_ns += if is_behind { 60_000_000 } else { 100_000_000 };
        true
    });
    scratch.flotilla("report skewed").succeeds();
    let events = scratch.json("skewed/trace.json")["traceEvents"].take();
    let trace = Trace(serde_json::from_value(events).unwrap());
    assert_eq!(trace.arrows().len(), arrows);
    for [learned, used] in trace.arrows() {
        assert!(
            number(learned, "ts") < number(used, "ts"),
            "{learned} {used}"
        );
    }
}

#[test]
fn a_long_run_keeps_its_size_and_has_detail_near_its_end() {
    let scratch = Scratch::new();
    let keys = "duration = 200\nlearner.delay = 0\nlearner.window = 5";
    scratch.write("small.toml", format!("{SMALL_FLEET}{keys}"));
    scratch.flotilla("sim small.toml --out run").succeeds();
    let text = scratch.read("run/trace.json");
    assert!(text.len() < 25 << 20 && !text.contains(r#""left_out":0"#));
    let last = text
        .lines()
        .rfind(|line| line.contains("first use"))
        .unwrap();
    let last: Value = serde_json::from_str(last.trim_end_matches(',')).unwrap();
    assert!(number(&last, "ts") > 180e6);
}
