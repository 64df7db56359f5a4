//! The `flotilla` command.

fn main() -> std::process::ExitCode {
    flotilla::main(flotilla::built_in())
}
