//! The `textslice` command. It starts in `commands`.

fn main() -> std::process::ExitCode {
    textslice::main()
}
