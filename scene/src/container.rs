//! Writes an indexed MCAP file whose chunks are compressed with LZ4.
//!
//! The `mcap` crate compresses only through C libraries, which are slow to build. This LZ4 is the
//! one that reading NetCDF already needs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use lz4_flex::frame::FrameEncoder;
use mcap::MAGIC;
use mcap::records::op;

const CHUNK_BYTES: usize = 1 << 20;
const COMPRESSION: &[u8] = b"lz4";
const ENCODING: &[u8] = b"protobuf";

pub(crate) struct Container<'a> {
    file: &'a mut dyn Write,
    written: u64,
    chunk: Chunk,
    /// Each kind of record that the summary at the end repeats.
    schemas: Vec<Vec<u8>>,
    channels: Vec<Vec<u8>>,
    chunk_indexes: Vec<Vec<u8>>,
    /// The messages on each channel, and the first and last time of all.
    counts: BTreeMap<u16, u64>,
    span: Option<[u64; 2]>,
}

#[derive(Default)]
struct Chunk {
    records: Vec<u8>,
    /// The time and offset of each message on each channel.
    indexes: BTreeMap<u16, Vec<u8>>,
    span: Option<[u64; 2]>,
}

impl<'a> Container<'a> {
    pub(crate) fn new(file: &'a mut dyn Write) -> io::Result<Self> {
        let mut container = Self {
            file,
            written: 0,
            chunk: Chunk::default(),
            schemas: Vec::new(),
            channels: Vec::new(),
            chunk_indexes: Vec::new(),
            counts: BTreeMap::new(),
            span: None,
        };
        container.put(MAGIC)?;
        container.put(&record(op::HEADER, &[&sized(b""), &sized(b"flotilla")]))?;
        Ok(container)
    }

    pub(crate) fn add_schema(&mut self, name: &str, descriptors: &[u8]) -> u16 {
        let id = self.schemas.len() as u16 + 1;
        let fields = [name.as_bytes(), ENCODING, descriptors].map(sized).concat();
        let schema = record(op::SCHEMA, &[&id.to_le_bytes(), &fields]);
        self.chunk.records.extend(&schema);
        self.schemas.push(schema);
        id
    }

    pub(crate) fn add_channel(&mut self, schema: u16, topic: &str) -> u16 {
        let id = self.channels.len() as u16 + 1;
        let fields = [topic.as_bytes(), ENCODING, b""].map(sized).concat();
        let channel = record(
            op::CHANNEL,
            &[&id.to_le_bytes(), &schema.to_le_bytes(), &fields],
        );
        self.chunk.records.extend(&channel);
        self.channels.push(channel);
        id
    }

    /// Messages must come in order of time.
    pub(crate) fn write(&mut self, channel: u16, nanos: u64, message: &[u8]) -> io::Result<()> {
        if self.chunk.records.len() >= CHUNK_BYTES && self.chunk.span.is_some() {
            self.end_chunk()?;
        }
        let Chunk {
            records,
            indexes,
            span,
        } = &mut self.chunk;
        indexes
            .entry(channel)
            .or_default()
            .extend(longs([nanos, records.len() as u64]));
        let sequence = [0; 4];
        records.extend(record(
            op::MESSAGE,
            &[
                &channel.to_le_bytes(),
                &sequence,
                &longs([nanos; 2]),
                message,
            ],
        ));
        for span in [span, &mut self.span] {
            span.get_or_insert([nanos; 2])[1] = nanos;
        }
        *self.counts.entry(channel).or_default() += 1;
        Ok(())
    }

    fn end_chunk(&mut self) -> io::Result<()> {
        let Chunk {
            records,
            indexes,
            span,
        } = std::mem::take(&mut self.chunk);
        let Some([first, last]) = span else {
            return Ok(());
        };
        let mut encoder = FrameEncoder::new(Vec::new());
        encoder.write_all(&records)?;
        let packed = encoder.finish()?;
        let (size, packed_size) = (records.len() as u64, packed.len() as u64);
        let (start, checksum) = (self.written, crc32fast::hash(&records).to_le_bytes());
        let head = [
            &longs([first, last, size])[..],
            &checksum,
            &sized(COMPRESSION),
        ]
        .concat();
        self.put(&record(op::CHUNK, &[&head, &longs([packed_size]), &packed]))?;

        let (end, mut offsets) = (self.written, BTreeMap::new());
        for (channel, index) in indexes {
            offsets.insert(channel, self.written);
            self.put(&record(
                op::MESSAGE_INDEX,
                &[&channel.to_le_bytes(), &sized(&index)],
            ))?;
        }
        let fields = [
            longs([first, last, start, end - start]),
            by_channel(&offsets),
            longs([self.written - end]),
            sized(COMPRESSION),
            longs([packed_size, size]),
        ];
        self.chunk_indexes
            .push(record(op::CHUNK_INDEX, &[&fields.concat()]));
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        const NO_CHECKSUM: [u8; 4] = [0; 4];
        self.end_chunk()?;
        self.put(&record(op::DATA_END, &[&NO_CHECKSUM]))?;
        let (attachments, metadata) = (0, 0);
        let numbers = [
            self.channels.len(),
            attachments,
            metadata,
            self.chunk_indexes.len(),
        ];
        let fields = [
            longs([self.counts.values().sum()]),
            (self.schemas.len() as u16).to_le_bytes().into(),
            numbers.map(|count| (count as u32).to_le_bytes()).concat(),
            longs(self.span.unwrap_or_default()),
            by_channel(&self.counts),
        ];
        let summary = [
            self.schemas.concat(),
            self.channels.concat(),
            record(op::STATISTICS, &[&fields.concat()]),
            self.chunk_indexes.concat(),
            record(op::FOOTER, &[&longs([self.written, 0]), &NO_CHECKSUM]),
        ];
        self.put(&summary.concat())?;
        self.put(MAGIC)
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.file.write_all(bytes)
    }
}

fn record(opcode: u8, fields: &[&[u8]]) -> Vec<u8> {
    let body = fields.concat();
    [&[opcode][..], &longs([body.len() as u64]), &body].concat()
}

/// A string, an array or a map: its length in bytes, then those.
fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn longs<const N: usize>(numbers: [u64; N]) -> Vec<u8> {
    numbers.map(u64::to_le_bytes).concat()
}

fn by_channel(numbers: &BTreeMap<u16, u64>) -> Vec<u8> {
    let entry = |(channel, number): (&u16, &u64)| {
        channel
            .to_le_bytes()
            .into_iter()
            .chain(number.to_le_bytes())
    };
    sized(&numbers.iter().flat_map(entry).collect::<Vec<_>>())
}
