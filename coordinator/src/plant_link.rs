//! The coordinator's calls to the plant, whether that is plant-sim or an outside one.

use std::time::Duration;

use flotilla_model::{Diverged, PlantTime, nearest_turn};
use flotilla_net::link::{self, BULK_MESSAGE_BYTES};
use flotilla_net::tls::Holder;
use flotilla_net::{Access, lock};
use flotilla_proto::PROTOCOL;
use flotilla_proto::wire::plant_client::PlantClient;
use flotilla_proto::wire::{PrepareReply, PrepareRequest, RunRequest, Start, Truth};
use flotilla_record::Frame;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tonic::transport::Channel;
use tonic::{Code, Status};

use crate::state::{Shared, State};

const RETRY: Duration = Duration::from_millis(200);
/// Calls in a row that may bring no tick before the plant counts as dead.
const ATTEMPTS: u32 = 10;
/// How long a call may stay silent, beyond the ticks' own period.
const SILENCE: Duration = Duration::from_secs(1);

async fn connect(state: &Shared) -> Result<(PlantClient<Channel>, Access), Status> {
    let address = lock(state)
        .plant_address()
        .ok_or_else(|| Status::unavailable("it has not joined"))?;
    let access = lock(state).config.access.clone();
    let link = link::connect(&address, Holder::Plant, &access).await?;
    let client = PlantClient::new(link.channel).max_decoding_message_size(BULK_MESSAGE_BYTES);
    Ok((client, access))
}

/// Tells the plant about the run, waiting for it to appear, and learns where the vessels start.
pub(crate) async fn prepare(state: &Shared, patience: Duration) -> Result<(), String> {
    let request = prepare_request(&lock(state));
    let mut obstacle = "it does not reply".to_owned();
    let attempts = async {
        loop {
            let call = async {
                let (mut client, access) = connect(state).await?;
                client.prepare(access.request(request.clone())?).await
            };
            match call.await {
                Ok(reply) => return accept(&mut lock(state), reply.get_ref()),
                Err(status) if link::is_refusal(&status) => {
                    return Err(format!("the plant refused the run: {}", status.message()));
                }
                Err(status) => obstacle = status.message().to_owned(),
            }
            sleep(RETRY).await;
        }
    };
    timeout(patience, attempts).await.unwrap_or_else(|_| {
        let address = lock(state).plant_address().unwrap_or_default();
        Err(format!(
            "the plant at {address} did not answer within {} s: {obstacle}",
            patience.as_secs_f64()
        ))
    })
}

fn prepare_request(state: &State) -> PrepareRequest {
    let scenario = &state.config.scenario;
    PrepareRequest {
        run_id: state.recorder.run_id.clone(),
        period_ns: scenario.timeline().period().as_nanos() as u64,
        ticks: scenario.timeline().ticks(),
        vessels: scenario
            .graph()
            .agents()
            .map(|agent| Start {
                state: scenario.initial_state(agent).to_array().into(),
            })
            .collect(),
        command_timeout_ns: scenario.command_timeout().as_nanos() as u64,
        scenario: scenario.to_toml(),
    }
}

fn accept(state: &mut State, reply: &PrepareReply) -> Result<(), String> {
    let scenario = &state.config.scenario;
    if reply.protocol != PROTOCOL {
        return Err(format!(
            "the plant speaks protocol version {}, and this run {PROTOCOL}",
            reply.protocol
        ));
    }
    if reply.vessels.len() != scenario.fleet.agents {
        return Err(format!(
            "the plant has {} vessels, and the scenario {}",
            reply.vessels.len(),
            scenario.fleet.agents
        ));
    }
    let headings = reply
        .vessels
        .iter()
        .map(|start| flotilla_proto::state("state", &start.state).map(|state| state.pose.z));
    let headings: Vec<f64> = headings
        .collect::<Result<_, _>>()
        .map_err(|cause| format!("the plant's start is malformed: {cause}"))?;
    // Without a route, the fleet meets around its own mean direction.
    let (sin, cos) = headings.iter().fold((0.0, 0.0), |(sin, cos), heading| {
        (sin + heading.sin(), cos + heading.cos())
    });
    let centre = |agent| match scenario.route {
        Some(_) => scenario.slot(agent).at(PlantTime::ZERO).state.pose.z,
        None => f64::atan2(sin, cos),
    };
    state.recorder.history.headings = (headings.iter().zip(scenario.graph().agents()))
        .map(|(&heading, agent)| nearest_turn(heading, centre(agent)))
        .collect();
    Ok(())
}

/// Starts the clock and records every tick, reopening the stream if it breaks.
pub(crate) async fn follow(state: &Shared) -> Result<(), String> {
    let ticks = lock(state).config.scenario.timeline().ticks();
    let mut failures = 0;
    loop {
        let before = lock(state).recorder.history.next_tick;
        let outcome = stream_ticks(state).await;
        let reached = lock(state).recorder.history.next_tick;
        failures = if reached > before { 0 } else { failures + 1 };
        match outcome {
            _ if reached >= ticks => return Ok(()),
            Ok(()) => {
                return Err(format!(
                    "the plant ended the run after {reached} of {ticks} ticks"
                ));
            }
            Err(status) if status.code() == Code::Aborted => {
                return Err(status.message().to_owned());
            }
            Err(status) if failures >= ATTEMPTS => {
                return Err(format!(
                    "the plant died or stopped answering: {}",
                    status.message()
                ));
            }
            Err(status) => tracing::info!("no ticks from the plant: {}", status.message()),
        }
        sleep(RETRY).await;
    }
}

async fn stream_ticks(state: &Shared) -> Result<(), Status> {
    let (mut client, access) = connect(state).await?;
    let (first_tick, period) = {
        let state = lock(state);
        (
            state.recorder.history.next_tick,
            state.config.scenario.timeline().period(),
        )
    };
    let patience = SILENCE + 2 * period;
    let silent = |_| Status::deadline_exceeded("it sends no ticks");
    let mut batches = timeout(
        patience,
        client.run(access.request(RunRequest { first_tick })?),
    )
    .await
    .map_err(silent)??
    .into_inner();
    let mut deadline = Instant::now() + patience;
    while let Some(batch) = timeout_at(deadline, batches.message())
        .await
        .map_err(silent)??
    {
        let mut state = lock(state);
        let before = state.recorder.history.next_tick;
        batch
            .ticks
            .into_iter()
            .try_for_each(|truth| record(&mut state, truth))?;
        // A plant whose clock has died may still send empty batches.
        if state.recorder.history.next_tick > before {
            deadline = Instant::now() + patience;
        }
        state.play_due_events();
        state.send_orders();
    }
    Ok(())
}

fn record(state: &mut State, mut truth: Truth) -> Result<(), Status> {
    let (scenario, history) = (&state.config.scenario, &state.recorder.history);
    if !(history.next_tick..scenario.timeline().ticks()).contains(&truth.tick) {
        return Ok(());
    }
    let frame =
        Frame::from_truth(&truth, scenario.timeline(), scenario.fleet.agents).map_err(|cause| {
            Status::aborted(format!(
                "the plant's tick {} is malformed: {cause}",
                truth.tick
            ))
        })?;
    for (agent, vessel) in scenario.graph().agents().zip(&frame.vessels) {
        Diverged::check(agent, frame.time, &vessel.state)
            .map_err(|cause| Status::aborted(cause.to_string()))?;
    }
    if state.config.outside_plant.is_some() {
        for (vessel, &last) in truth.vessels.iter_mut().zip(&history.headings) {
            vessel.state[2] = nearest_turn(vessel.state[2], last);
        }
    }
    state.recorder.truth(truth);
    Ok(())
}
