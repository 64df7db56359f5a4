use std::ops::ControlFlow;
use std::path::PathBuf;
use std::thread;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use flotilla_agent::method_names;
use flotilla_model::Scenario;
use flotilla_model::scenario::Override;
use flotilla_record::{Reader, RunFolder};
use flotilla_report::report_study;
use flotilla_study::{MeasuredDelays, Study, Sweep};
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::BadInput;
use crate::scenarios::{ScenarioArgs, results_folder, warn_of_settings_without_effect};
use crate::stop::Stop;
use crate::{output, results};

/// Compare fusion methods over paired Monte Carlo trials in virtual time
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  flotilla study
  flotilla study transit --methods async,local,moe --trials 20 --sweep learner.delay=0.01,0.1,0.4
  flotilla study runs/slow/scenario.toml --delays-from runs/slow")]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The methods to compare [default: all but none]
    #[arg(long, value_name = "A,B", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(method_names()).map(|name| name.to_lowercase()))]
    methods: Vec<String>,

    /// How many trials each method runs
    #[arg(long, value_name = "N", default_value_t = 100)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    trials: u32,

    /// Repeat the study for each value of a scenario key
    #[arg(long, value_name = "KEY=A,B,C")]
    sweep: Option<Sweep>,

    /// Draw each agent's delays from those of a recorded run, instead of emulating and throttling
    #[arg(long, value_name = "DIR")]
    delays_from: Option<PathBuf>,

    /// How many runs to play at once; the results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// The study's folder [default: a new one in studies/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub(super) fn execute(self) -> Result<()> {
        let study = self.plan()?;
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = self
            .threads
            .map_or_else(cores, usize::from)
            .min(study.most_at_once());
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?;
        let stop = Stop::on_signals()?;
        let folder = results_folder(self.out.as_deref(), "studies", &self.scenario.name())?;
        let style =
            ProgressStyle::with_template("{bar:40.cyan/blue} {pos} of {len} runs, {eta} left")?;
        let bar = ProgressBar::new(study.runs()).with_style(style);
        let mut findings = threads.install(|| {
            study.run(|finished| {
                if finished > 0 {
                    bar.inc(finished);
                }
                stop.reason()
                    .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
            })
        });
        bar.finish_and_clear();
        findings.delays_from = self.delays_from.map(|run| run.display().to_string());
        let written = findings
            .write(&folder)
            .and_then(|()| report_study(&findings, &folder));
        output::print(&findings)?;
        written?;
        output::print(format_args!("\nresults: {}\n", folder.path().display()))?;
        match stop.reason() {
            Some(reason) if !findings.is_complete() => bail!("the study is incomplete: {reason}"),
            _ => Ok(()),
        }
    }

    fn plan(&self) -> Result<Study> {
        let (name, methods) = (self.scenario.name(), self.methods());
        for key in self.scenario.overrides.iter().map(Override::key) {
            if let Some(option) = self.option_that_sets(&key) {
                output::warn(format_args!(
                    "--set {key} has no effect, because {option} sets it"
                ));
            }
        }
        let Some(sweep) = &self.sweep else {
            let mut scenario = [self.scenario.load()?];
            self.draw_delays(&mut scenario)?;
            warn_of_settings_without_effect(&scenario);
            let [scenario] = scenario;
            return Ok(Study::new(&name, scenario, &methods, self.trials));
        };
        if let Some(option) = self.option_that_sets(sweep.key()) {
            let key = sweep.key();
            bail!(BadInput(format!(
                "cannot sweep {key:?}, because {option} sets it"
            )));
        }
        let source = self.scenario.source()?;
        let mut scenarios = Vec::new();
        for change in sweep.overrides() {
            let overrides = [&self.scenario.overrides, std::slice::from_ref(change)].concat();
            scenarios.push(source.resolve(&overrides, &crate::scenarios::known_parts())?);
        }
        self.draw_delays(&mut scenarios)?;
        warn_of_settings_without_effect(&scenarios);
        Ok(Study::swept(&name, sweep, scenarios, &methods, self.trials))
    }

    fn methods(&self) -> Vec<String> {
        let mut methods = method_names();
        if self.methods.is_empty() {
            methods.retain(|&name| name != "none");
        } else {
            let place = |name: &str| self.methods.iter().position(|asked| asked == name);
            methods.retain(|name| place(name).is_some());
            methods.sort_by_key(|name| place(name));
        }
        methods.into_iter().map(str::to_owned).collect()
    }

    /// The option by which the study itself replaces a key.
    fn option_that_sets(&self, key: &str) -> Option<&'static str> {
        let sets_delay = key.split('.').any(|part| matches!(part, "delay" | "cpu"));
        match key {
            "fusion.method" => Some("--methods"),
            _ => (sets_delay && self.delays_from.is_some()).then_some("--delays-from"),
        }
    }

    fn draw_delays(&self, scenarios: &mut [Scenario]) -> Result<()> {
        let Some(path) = &self.delays_from else {
            return Ok(());
        };
        let refuse = |cause| {
            BadInput(format!(
                "cannot draw delays from {}: {cause}",
                path.display()
            ))
        };
        let mut reader = Reader::open(&RunFolder::at(path))?;
        let delays = MeasuredDelays::read(&mut reader).map_err(refuse)?;
        results::warn_of_damage(&reader);
        Ok(scenarios
            .iter_mut()
            .try_for_each(|scenario| delays.apply(scenario))
            .map_err(refuse)?)
    }
}
