//! The `sqlmend` command. It uses only the library's public API.

mod cli;
// The same file as the library's module of this name.
mod quoting;

use std::process::ExitCode;

/// Queries and searches make and drop many buffers of middling size, which glibc hands back to the
/// kernel each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    ExitCode::from(match cli::run() {
        cli::Ending::Fine => 0,
        cli::Ending::Unmet => 1,
        cli::Ending::Failed => 2,
        cli::Ending::Stopped => 3,
        cli::Ending::Interrupted => cli::INTERRUPTED,
    })
}
