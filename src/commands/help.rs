//! The examples and notes under each command's flags in `--help`.

pub const ALL: &str = "\
Examples:
  textslice serve --open                 Serve this folder, and show it in the browser
  textslice get 'notes.txt#L10-L20'      Print lines 10 to 20
  textslice check --fix                  Mend the line links in this repository's docs";

pub const SERVE: &str = "\
Examples:
  textslice serve --open
  textslice serve notes.txt
  textslice serve /var/log --listen 0.0.0.0:8080 --token-file /etc/textslice/token
  textslice serve s3://bucket/logs --no-remote

Each flag is also a key of the config file, and a variable: --max-passes is TEXTSLICE_MAX_PASSES.
The root is TEXTSLICE_ROOT.";

pub const GET: &str = "\
Examples:
  textslice get 'notes.txt#L10-L20'
  textslice get 'https://example.org/a.txt#char=5,9' --format json
  textslice get app.log --follow --find ERROR --around 2
  textslice get -n -i -C2 -e 'timeout|refused' app.log
  textslice get /var/log --find timeout --glob 'app.log*'
  textslice get 'notes.txt#L10-L20' --link=http://localhost:8080

Exit status: 0 on success, 1 on failure, 2 for a bad call or fragment, 3 if the text has changed,
a quote is not in it, or an item of a batch has failed.";

pub const CHECK: &str = "\
Examples:
  textslice check
  textslice check docs src/cart.py --diff
  textslice check --fix --include-edited

Exit status: 0 if every link is ok or was fixed, 1 if not, 2 if the check could not run.";

pub const HEALTH: &str =
    "It takes all the flags and variables of serve, so that the two can share them.";

pub const COMPLETIONS: &str = "\
Examples:
  textslice completions bash > ~/.local/share/bash-completion/completions/textslice
  textslice completions zsh > ~/.zfunc/_textslice
  textslice completions fish > ~/.config/fish/completions/textslice.fish";

pub const MANUAL: &str = "\
Examples:
  textslice manual ~/.local/share/man/man1";
