//! `textslice manual`: manual pages, made from the commands' own help.

use std::{fs, io, path::Path};

use clap::Command;
use clap_mangen::{
    Man,
    roff::{Roff, roman},
};

const SEE_ALSO: &str = "The guide, guide.md, teaches textslice by tasks and defines its terms. It is beside the \
    reference pages in /usr/share/doc/textslice/docs if textslice came in a package, or in docs in its source.";

/// Writes `textslice.1`, and `textslice-NAME.1` for each command of `all` that is not hidden.
pub fn write(all: Command, folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut all = all.disable_help_subcommand(true);
    all.build();
    for command in all.get_subcommands().chain([&all]).filter(|command| !command.is_hide_set()) {
        let manual = Man::new(command.clone())
            .source(concat!("textslice ", env!("CARGO_PKG_VERSION")))
            .date(" ")
            .manual("User Commands");
        let mut page = Vec::new();
        manual.render_title(&mut page)?;
        manual.render_name_section(&mut page)?;
        synopsis(command.clone()).to_writer(&mut page)?;
        manual.render_options_section(&mut page)?;
        if command.has_subcommands() {
            manual.render_subcommands_section(&mut page)?;
        }
        if let Some(help) = command.get_after_help() {
            examples_and_notes(&help.to_string()).to_writer(&mut page)?;
        }
        let mut see_also = Roff::new();
        see_also.control("SH", ["SEE ALSO"]).text([roman(SEE_ALSO)]).to_writer(&mut page)?;
        fs::write(folder.join(manual.get_filename()), page)?;
    }
    Ok(())
}

/// `clap_mangen` would list every flag here. This also keeps the page's flags from being hyphenated.
fn synopsis(mut command: Command) -> Roff {
    let usage = command.render_usage().to_string();
    let mut roff = Roff::new();
    roff.control("nh", []).control("ad", ["l"]).control("SH", ["SYNOPSIS"]);
    roff.text([roman(usage.trim_start_matches("Usage: "))]);
    roff
}

/// `clap_mangen` would run the lines of the examples together.
fn examples_and_notes(help: &str) -> Roff {
    let mut roff = Roff::new();
    for paragraph in help.split("\n\n") {
        if let Some(examples) = paragraph.strip_prefix("Examples:\n") {
            roff.control("SH", ["EXAMPLES"]);
            for example in examples.lines() {
                roff.text([roman(example.trim_start())]).control("br", []);
            }
        } else {
            roff.control("SH", ["NOTES"]).text([roman(paragraph)]);
        }
    }
    roff
}
