//! The command line: which command is meant, and with which settings.

mod check;
mod get;
mod health;
mod help;
mod manual;
mod serve;
mod welcome;

use std::{env, io::Write, path::PathBuf, process::ExitCode};

use clap::{
    CommandFactory, FromArgMatches, Parser,
    error::{ContextKind, ContextValue, ErrorKind},
};
use clap_complete::Shell;

use crate::server::{
    config::{FetchFlags, File, Flags, StartError, variable},
    syntax::worker,
};

const FAILURE: u8 = 1;

/// Makes any part of any plain text linkable, by RFC 5147 fragment
#[derive(Parser)]
#[command(name = "textslice", version, max_term_width = 100, after_help = help::ALL)]
enum Command {
    /// Serve a folder, a file or a bucket, and texts at URLs, over HTTP
    #[command(after_help = help::SERVE)]
    Serve(Flags),
    /// Print a slice of a file, a URL or an object in a bucket, with no server
    #[command(after_help = help::GET)]
    Get(get::Arguments),
    /// Find and mend the stale links to lines in a git repository's docs
    #[command(after_help = help::CHECK)]
    Check(check::Arguments),
    /// Exit with 0 if the server that these settings describe answers
    #[command(after_help = help::HEALTH)]
    Health(Flags),
    /// Print the script with which a shell completes these commands
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell that is to read it
        shell: Shell,
    },
    /// Write a manual page for each of these commands into a folder
    #[command(after_help = help::MANUAL)]
    Manual {
        /// It is made if it is missing
        folder: PathBuf,
    },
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
        Ok((Command::Check(arguments), _)) => return check::run(&arguments),
        Ok((Command::Completions { shell }, _)) => return print(&completions(shell)),
        Ok((Command::Manual { folder }, _)) => manual::write(commands(), &folder)
            .map_err(|error| StartError(format!("cannot write in {}: {error}", folder.display()))),
        Ok((Command::Licenses, _)) => return print(licenses().as_bytes()),
        Ok((Command::ColourWorker { grammar }, _)) => {
            worker::main(&grammar).map_err(|error| StartError(error.to_string()))
        }
        Err(problem) => Err(problem),
    };
    outcome.map_or_else(|problem| fail(&problem, FAILURE), |()| ExitCode::SUCCESS)
}

/// The commands, with the variables of their settings, and without what would only be noise in their help.
fn commands() -> clap::Command {
    Command::command().mut_subcommands(|command| {
        let name = command.get_name().to_owned();
        command.mut_args(|arg| {
            // Of `get`, only the flags that it shares with the server have variables.
            let is_a_setting = ["serve", "health"].contains(&&*name)
                || arg.get_help_heading() == Some(FetchFlags::HEADING);
            let variable = variable(&arg);
            // Compose files pass a variable that is not set as an empty one.
            let is_set = env::var_os(&variable).is_some_and(|value| !value.is_empty());
            let is_of_no_use =
                name == "health" && arg.get_id() != "config" && arg.get_id() != "listen";
            let arg = arg.hide_env(true).hide(is_of_no_use);
            if is_a_setting && is_set { arg.env(variable) } else { arg }
        })
    })
}

/// Parses the arguments once to find the config file, and again with its keys as defaults.
fn parse() -> Result<(Command, File), StartError> {
    let mut all = commands();
    let read = |all: clap::Command| {
        let matches = all.try_get_matches_from(get::disambiguated(env::args_os()));
        let command = matches.and_then(|matches| Command::from_arg_matches(&matches));
        command.unwrap_or_else(|error| with_a_tip(error).exit())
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

/// `--link` takes its value only after an `=`, since it may also stand before the file's name.
fn with_a_tip(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument && env::args_os().any(|arg| arg == "--link") {
        let tip = "to name a server, write --link=URL, with no space".into();
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip]));
    }
    error
}

fn completions(shell: Shell) -> Vec<u8> {
    let (all, mut script) = (commands(), Vec::new());
    // clap would offer a hidden command too.
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut offered =
        clap::Command::new("textslice").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
    clap_complete::generate(shell, &mut offered, "textslice", &mut script);
    script
}

fn licenses() -> String {
    let mut markdown = String::new();
    for license in two_face::acknowledgement::listing().for_syntaxes() {
        license.write_md(&mut markdown);
    }
    markdown
}

fn print(bytes: &[u8]) -> ExitCode {
    match std::io::stdout().write_all(bytes) {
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
