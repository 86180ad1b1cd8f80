//! `textslice check`: its arguments, its output and its exit status.

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{ArgGroup, Args, ValueEnum};

use super::{Check, Status, report};
use crate::commands::{FAILURE, fail, note};

const COULD_NOT_RUN: u8 = 2;

#[derive(Args)]
#[command(group = ArgGroup::new("mending").args(["fix", "diff"]).multiple(true))]
pub struct Arguments {
    /// Files or folders. The links in them and into them are checked [default: all docs that git tracks]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Mend the links whose lines have moved
    #[arg(long)]
    fix: bool,
    /// Also mend the links whose lines have changed, by their likeliest place
    #[arg(long, requires = "mending")]
    include_edited: bool,
    /// Print what --fix would do as a patch, and change nothing. The report goes to standard error
    #[arg(long)]
    diff: bool,
    /// The form of the report. `github` makes annotations in GitHub Actions
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Github,
}

/// Prints the report, and gives the exit status that `--help` lists.
pub fn run(arguments: &Arguments) -> ExitCode {
    let mut check = match Check::run(&arguments.paths) {
        Ok(check) => check,
        Err(failure) => return fail(&failure, COULD_NOT_RUN),
    };
    let worst = if arguments.include_edited { Status::Edited } else { Status::Moved };
    if arguments.fix && !arguments.diff {
        check.fix(worst);
    }
    let report = match arguments.format {
        Format::Text => report::text(&check),
        Format::Json => report::json(&check),
        Format::Github => report::github(&check),
    };
    let written = if arguments.diff {
        io::stdout()
            .write_all(&check.patch(worst))
            .and_then(|()| io::stderr().write_all(report.as_bytes()))
    } else {
        io::stdout().write_all(report.as_bytes())
    };
    for problem in &check.problems {
        note(problem);
    }
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => fail(&error, COULD_NOT_RUN),
        _ if check.has_passed() => ExitCode::SUCCESS,
        _ => ExitCode::from(FAILURE),
    }
}
