//! The topics of a scene.

use std::collections::BTreeMap;
use std::io::{self, Write};

use flotilla_model::PlantTime;

use crate::container::Container;
use crate::foxglove::{Published, SCHEMA, SceneEntity, SceneUpdate};

pub(crate) struct Output<'a> {
    file: Container<'a>,
    schemas: BTreeMap<&'static str, u16>,
    channels: BTreeMap<String, u16>,
}

impl<'a> Output<'a> {
    pub(crate) fn new(file: &'a mut dyn Write) -> io::Result<Self> {
        Ok(Self {
            file: Container::new(file)?,
            schemas: BTreeMap::new(),
            channels: BTreeMap::new(),
        })
    }

    pub(crate) fn publish<M: Published>(
        &mut self,
        topic: &str,
        time: PlantTime,
        message: &M,
    ) -> io::Result<()> {
        if !self.channels.contains_key(topic) {
            let schema = self
                .schemas
                .entry(M::NAME)
                .or_insert_with(|| self.file.add_schema(M::NAME, SCHEMA));
            self.channels
                .insert(topic.to_owned(), self.file.add_channel(*schema, topic));
        }
        self.file
            .write(self.channels[topic], time.nanos(), &message.encode_to_vec())
    }

    /// A viewer that seeks reads only a topic's last message, so each one holds all of its entities.
    pub(crate) fn show(
        &mut self,
        topic: &str,
        time: PlantTime,
        entities: impl IntoIterator<Item = SceneEntity>,
    ) -> io::Result<()> {
        let update = SceneUpdate {
            entities: entities.into_iter().collect(),
            deletions: Vec::new(),
        };
        if update.entities.is_empty() {
            return Ok(());
        }
        self.publish(topic, time, &update)
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.file.finish()
    }
}
