//! The command line with parts that the tests need: one of each kind that goes wrong on request,
//! and some that remember things. Like a user's, they use only the public API.

mod faulty;
mod remembering;

fn main() -> std::process::ExitCode {
    flotilla::main(remembering::add(faulty::add(flotilla::built_in())))
}
