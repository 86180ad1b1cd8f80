//! The `textslice` command. It starts in `cli`.

fn main() -> std::process::ExitCode {
    textslice::main()
}
