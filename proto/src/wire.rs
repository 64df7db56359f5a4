//! The messages and services generated from the `.proto` files, which document them.
#![allow(missing_docs, unreachable_pub, clippy::large_enum_variant)]

pub use flotilla_model::mark::{self, Mark, Throttling};

tonic::include_proto!("flotilla.v1");

#[cfg(test)]
mod tests {
    use super::mark::Kind;

    /// The model spells out what the compiler would have generated.
    #[test]
    fn the_models_kinds_of_mark_are_the_schemas() {
        let schema = include_str!("../flotilla/v1/record.proto").lines();
        let declared: Vec<String> = schema
            .filter_map(|line| line.trim().strip_prefix("KIND_"))
            .map(|line| line.replace('_', "-").to_lowercase())
            .collect();
        let known: Vec<String> = (0..100)
            .filter_map(|number| {
                Some(format!(
                    "{} = {number};",
                    Kind::try_from(number).ok()?.name()
                ))
            })
            .collect();
        assert_eq!(declared, known);
    }
}
