//! The command line: which command is meant, and with which settings.

mod get;
mod health;
mod serve;

use std::{env, io::Write, process::ExitCode};

use clap::{Arg, CommandFactory, FromArgMatches, Parser};

use crate::{
    config::{File, Flags, StartError},
    syntax::worker,
};

const FAILURE: u8 = 1;

/// Makes any part of any plain text linkable, by RFC 5147 fragment
#[derive(Parser)]
#[command(name = "textslice", version, max_term_width = 100)]
enum Command {
    /// Serve a folder, and texts at URLs, over HTTP
    Serve(Flags),
    /// Print a slice of a file or URL, with no server
    #[command(
        after_help = "Exit status: 0 on success, 1 on failure, 2 for a bad call or fragment, 3 if the text has changed."
    )]
    Get(get::Arguments),
    /// Exit with 0 if the server that these settings describe answers
    Health(Flags),
    /// Print the licences of the grammars that colour source code
    Licenses,
    #[command(name = worker::COMMAND, hide = true)]
    ColourWorker { grammar: String },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let outcome = match parse() {
        Ok((Command::Serve(flags), file)) => serve::run(&flags, &file),
        Ok((Command::Health(flags), _)) => health::run(flags.listen),
        Ok((Command::Get(arguments), _)) => return get::run(&arguments),
        Ok((Command::Licenses, _)) => return print_licenses(),
        Ok((Command::ColourWorker { grammar }, _)) => {
            worker::main(&grammar).map_err(|error| StartError(error.to_string()))
        }
        Err(problem) => Err(problem),
    };
    outcome.map_or_else(|problem| fail(&problem, FAILURE), |()| ExitCode::SUCCESS)
}

/// Parses the arguments once to find the config file, and again with its keys as defaults.
fn parse() -> Result<(Command, File), StartError> {
    // Compose files pass a variable that is not set as an empty one.
    let is_empty =
        |arg: &Arg| arg.get_env().and_then(env::var_os).is_some_and(|value| value.is_empty());
    let mut all = Command::command().mut_subcommands(|command| {
        command.mut_args(|arg| if is_empty(&arg) { arg.env(None) } else { arg })
    });
    let read = |all: clap::Command| {
        Command::from_arg_matches(&all.get_matches()).unwrap_or_else(|error| error.exit())
    };
    let (name, path) = match read(all.clone()) {
        Command::Serve(Flags { config: Some(path), .. }) => ("serve", path),
        Command::Health(Flags { config: Some(path), .. }) => ("health", path),
        command => return Ok((command, File::default())),
    };
    let file = File::read(&path)?;
    if let Some(command) = all.find_subcommand_mut(name) {
        *command = file.apply(command.clone())?;
    }
    Ok((read(all), file))
}

fn print_licenses() -> ExitCode {
    let mut markdown = String::new();
    for license in two_face::acknowledgement::listing().for_syntaxes() {
        license.write_md(&mut markdown);
    }
    match std::io::stdout().write_all(markdown.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => fail(&error, FAILURE),
        _ => ExitCode::SUCCESS,
    }
}

fn fail(cause: &dyn std::fmt::Display, status: u8) -> ExitCode {
    note(cause);
    ExitCode::from(status)
}

/// Unlike `eprintln!`, this does not panic when nobody is listening.
fn note(message: &dyn std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "textslice: {message}");
}
