//! Turns `tracing` events and spans into records.

use std::fmt;
use std::time::Instant;

use flotilla_proto::wire::record::Body;
use flotilla_proto::{MARK_TARGET, wire};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::Outbox;

/// A layer that puts events and closed spans into an [`Outbox`].
#[derive(Debug)]
pub struct RecordingLayer(pub Outbox);

struct OpenSpan {
    opened: Instant,
    fields: Vec<wire::Field>,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for RecordingLayer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let metadata = event.metadata();
        if metadata.target() == MARK_TARGET {
            return;
        }
        let mut values = Values::default();
        event.record(&mut values);
        self.0.push(Body::Log(wire::Log {
            level: metadata.level().to_string(),
            target: metadata.target().to_owned(),
            thread: thread_name(),
            message: values.message,
            fields: values.fields,
        }));
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let Some(span) = context.span(id) else { return };
        let mut values = Values::default();
        attributes.record(&mut values);
        span.extensions_mut().insert(OpenSpan {
            opened: Instant::now(),
            fields: values.fields,
        });
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        let Some(span) = context.span(&id) else {
            return;
        };
        let Some(OpenSpan { opened, fields }) = span.extensions_mut().remove() else {
            return;
        };
        self.0.push(Body::Span(wire::Span {
            name: span.name().to_owned(),
            thread: thread_name(),
            duration_ns: opened.elapsed().as_nanos() as u64,
            fields,
        }));
    }
}

fn thread_name() -> String {
    std::thread::current()
        .name()
        .unwrap_or("unnamed")
        .to_owned()
}

#[derive(Default)]
struct Values {
    message: String,
    fields: Vec<wire::Field>,
}

impl Visit for Values {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match (field.name(), format!("{value:?}")) {
            ("message", message) => self.message = message,
            (name, value) => self.fields.push(wire::Field {
                name: name.to_owned(),
                value,
            }),
        }
    }
}
