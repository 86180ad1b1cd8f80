//! Offers the [declared options](crate::server::options::declared) as flags, and writes those that are given as a query.

use std::ffi::OsString;

use clap::{
    Arg, ArgGroup, ArgMatches, Args, Command, FromArgMatches,
    builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser},
    parser::ValueSource,
    value_parser,
};

use crate::server::{
    escape::escape_url,
    options::{
        Declaration, Pair, Pairs, Role, Shape,
        declared::{ALL, DURING, FIND, REGEX, named},
    },
};

/// The group of the flags that search.
pub const SEARCH: &str = "search";
/// The flags for the two ends of `during`.
const SINCE: &str = "since";
const UNTIL: &str = "until";

/// The options that were given as flags.
pub struct Flags {
    pub query: String,
}

impl Flags {
    /// Whether the option of this name was given.
    pub fn has(&self, name: &str) -> bool {
        Pairs::of(&self.query).has(name)
    }
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        let flags = ALL.iter().filter(|option| option.heading().is_some()).map(flag);
        let end = |name, help| {
            let flag =
                Arg::new(name).long(name).help(help).value_name("TIME").allow_hyphen_values(true);
            flag.help_heading(named(DURING.name).and_then(Declaration::heading))
                .conflicts_with(DURING.name)
        };
        command
            .args(flags)
            .arg(end(SINCE, "Only the entries from this time on, as --during TIME.."))
            .arg(end(UNTIL, "Only the entries before this time, as --during ..TIME"))
            .mut_arg(FIND.name, |flag| flag.conflicts_with(REGEX.name))
            .group(
                ArgGroup::new(SEARCH)
                    .args([FIND.name, REGEX.name, DURING.name, SINCE, UNTIL])
                    .multiple(true),
            )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut pairs = Vec::new();
        for option in ALL.iter().filter(|option| option.heading().is_some()) {
            if matches.value_source(option.name) == Some(ValueSource::CommandLine)
                && let Some(value) = matches.get_one::<String>(option.name)
            {
                pairs.push(pair(option.name, value));
            }
        }
        let [since, until] =
            [SINCE, UNTIL].map(|name| matches.get_one::<String>(name).map(String::as_str));
        if since.or(until).is_some() {
            pairs.push(pair(
                DURING.name,
                &format!("{}..{}", since.unwrap_or_default(), until.unwrap_or_default()),
            ));
        }
        Ok(Self { query: pairs.join("&") })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// The program's arguments, without the two forms that the parser cannot tell from others. `--wrap 0` becomes
/// `--wrap=0`, since another word there is the file. `-#L3` goes after a `--`, since it is no flag.
pub fn disambiguated(mut arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let is_boolish = |word: &OsString| {
        BoolishValueParser::new().parse_ref(&Command::new(""), None, word).is_ok()
    };
    let (mut flags, mut operands) = (Vec::<OsString>::new(), Vec::new());
    // The option that the argument before was the flag of.
    let mut open: Option<&Declaration> = None;
    for argument in arguments.by_ref() {
        let is_a_value = open.is_some_and(|option| matches!((option.shape)(), Shape::Text(_)));
        let may_be_one =
            open.is_some_and(|option| option.has(Role::FlagTakesValue { needs_equals: false }));
        open = argument.to_str().and_then(option_of).filter(|_| !is_a_value);
        match flags.last_mut() {
            _ if is_a_value => flags.push(argument),
            Some(flag) if may_be_one && is_boolish(&argument) => {
                flag.extend(["=".into(), argument])
            }
            _ if argument == "--" => break,
            _ if argument.as_encoded_bytes().starts_with(b"-#") => operands.push(argument),
            _ => flags.push(argument),
        }
    }
    operands.extend(arguments);
    flags.extend((!operands.is_empty()).then(|| "--".into()));
    [flags, operands].concat()
}

/// The option whose value would follow this argument: that of `--name`, or of the last letter in `-nie`.
fn option_of(argument: &str) -> Option<&'static Declaration> {
    if let Some(name) = argument.strip_prefix("--") {
        return named(name);
    }
    let mut letters = argument.strip_prefix('-')?.chars();
    for letter in letters.by_ref() {
        let option = ALL.iter().find(|option| option.has(Role::Short(letter)))?;
        if !matches!((option.shape)(), Shape::Switch) {
            return letters.next().is_none().then_some(option);
        }
    }
    None
}

/// `name=value`, encoded.
pub fn pair(name: &str, value: &str) -> String {
    format!("{name}={}", escape_url(value.as_bytes()))
}

/// Its value is a `String`, as a query would have it.
fn flag(option: &'static Declaration) -> Arg {
    let mut flag =
        Arg::new(option.name).long(option.name).help(option.help).help_heading(option.heading());
    flag = match (option.shape)() {
        Shape::Switch => {
            let digit = BoolishValueParser::new().map(|is_on| u8::from(is_on).to_string());
            flag.num_args(0).default_missing_value("1").value_parser(digit)
        }
        Shape::Number(least, most) => {
            let digits = value_parser!(u64).range(least..=most).map(|number| number.to_string());
            flag.value_name("N").value_parser(digits)
        }
        Shape::Choice(names) => flag
            .value_name(option.name.to_uppercase())
            .value_parser(PossibleValuesParser::new(names)),
        Shape::Text(operand) => {
            flag.value_name(operand).allow_hyphen_values(true).value_parser(move |value: &str| {
                (option.check)(&Pair::of(&pair(option.name, value))).map(|()| value.to_owned())
            })
        }
    };
    for role in option.roles {
        flag = match *role {
            Role::FlagNeedsSearch => flag.requires(SEARCH),
            Role::Short(letter) => flag.short(letter),
            Role::FlagTakesValue { .. } => flag
                .value_name("0|1")
                .num_args(0..=1)
                .require_equals(true)
                .hide_possible_values(true),
            _ => flag,
        };
    }
    flag
}
