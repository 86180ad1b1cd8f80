//! The TOML file. Its simple keys become the flags' defaults, so clap parses them, and a flag or a
//! variable overrides them. Its tables hold the settings that have no flag.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Command};
use reqwest::header::{HeaderName, HeaderValue};
use serde::{Deserialize, de::DeserializeOwned};
use toml::{Table, Value};

use super::{StartError, flags, read_secret, read_text};
use crate::{
    library::text::Charset,
    server::{
        charsets::CharsetRule,
        paths::path_glob,
        remote::Credentials,
        times::{self, TimeFormat},
    },
};

/// A config file. The default stands for none.
#[derive(Default)]
pub struct File {
    path: PathBuf,
    simple: Table,
    charsets: Vec<CharsetTable>,
    times: Vec<TimeTable>,
    origins: Vec<OriginTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TimeTable {
    glob: String,
    #[serde(alias = "time-format", alias = "time_format")]
    format: Option<String>,
    tz: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CharsetTable {
    glob: String,
    charset: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct OriginTable {
    url: String,
    header: String,
    /// The header's value, or what goes before the secret in it.
    #[serde(default)]
    value: String,
    #[serde(alias = "secret_file")]
    secret_file: Option<PathBuf>,
    #[serde(alias = "secret_env")]
    secret_env: Option<String>,
}

impl File {
    /// Reads and parses the file. The values of its simple keys are checked only by [`File::apply`].
    pub fn read(path: &Path) -> Result<Self, StartError> {
        let text = read_text(path, "config")?;
        let mut file = Self { path: path.to_owned(), ..Self::default() };
        // The parser's own report quotes the line, which may hold a secret.
        file.simple = text.parse().map_err(|error: toml::de::Error| {
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            file.problem(format!("line {}: {}", before.matches('\n').count() + 1, error.message()))
        })?;
        file.charsets = file.take_tables("charset")?;
        file.times = file.take_tables("time")?;
        file.origins = file.take_tables("origin")?;
        Ok(file)
    }

    /// Makes each simple key the default of its flag. It fails for an unknown key, or a value that the flag
    /// would refuse.
    pub fn apply(&self, mut command: Command) -> Result<Command, StartError> {
        let blank = command.clone();
        let settable = || blank.get_arguments().filter(|arg| arg.get_id() != "config");
        let key_of = |arg: &Arg| arg.get_id().as_str().replace('_', "-");
        for (key, value) in &self.simple {
            let Some(arg) = settable().find(|arg| key_of(arg) == key.replace('_', "-")) else {
                let keys: Vec<_> = settable().map(key_of).collect();
                let keys = keys.join(", ");
                return Err(self.problem(format!(
                    "unknown key {key:?}; the keys are {keys}, [[charset]], [[time]] and [[origin]]"
                )));
            };
            let values =
                self.values(arg, value).map_err(|cure| self.problem(format!("{key}: {cure}")))?;
            for value in &values {
                validate(arg, value).map_err(|cure| self.problem(format!("{key}: {cure}")))?;
            }
            command = command.mut_arg(arg.get_id(), |arg| arg.default_values(values));
        }
        Ok(command)
    }

    /// The `[[charset]]` tables, in order. It fails for a bad glob or an unknown charset.
    pub fn charset_rules(&self) -> Result<Vec<CharsetRule>, StartError> {
        let rule = |CharsetTable { glob, charset }: &CharsetTable| {
            let glob =
                path_glob(glob).map_err(|error| self.problem(format!("[[charset]]: {error}")))?;
            let charset = Charset::named(charset)
                .map_err(|error| self.problem(format!("[[charset]]: {error}")))?;
            Ok(CharsetRule { glob: glob.compile_matcher(), charset })
        };
        self.charsets.iter().map(rule).collect()
    }

    /// The `[[time]]` tables, in order. It fails for a bad glob, form or zone.
    pub fn time_rules(&self) -> Result<Vec<times::Rule>, StartError> {
        let problem = |cause: &dyn std::fmt::Display| self.problem(format!("[[time]]: {cause}"));
        let rule = |TimeTable { glob, format, tz }: &TimeTable| {
            let format = format
                .as_deref()
                .map(TimeFormat::new)
                .transpose()
                .map_err(|error| problem(&error))?;
            let zone =
                tz.as_deref().map(times::zone).transpose().map_err(|error| problem(&error))?;
            let glob = path_glob(glob).map_err(|error| problem(&error))?.compile_matcher();
            Ok(times::Rule { glob, format: format.map(Into::into), zone })
        };
        self.times.iter().map(rule).collect()
    }

    /// The `[[origin]]` tables, in order, with their secrets read from files and variables. No error quotes
    /// a secret.
    pub fn credentials(&self) -> Result<Vec<Credentials>, StartError> {
        self.origins.iter().map(|table| self.credentials_of(table)).collect()
    }

    fn credentials_of(&self, table: &OriginTable) -> Result<Credentials, StartError> {
        let problem =
            |cure: &str| self.problem(format!("[[origin]] with header {:?}: {cure}", table.header));
        let secret = match (&table.secret_file, &table.secret_env) {
            (Some(path), None) => read_secret(&self.beside(path), "secret-file")?,
            (None, Some(name)) => match std::env::var(name) {
                Ok(secret) if !secret.trim().is_empty() => secret.trim().to_owned(),
                _ => {
                    let cure = format!("the variable {name} is empty; set it to the secret");
                    return Err(problem(&cure));
                }
            },
            (None, None) if !table.value.is_empty() => String::new(),
            _ => return Err(problem("give one of secret-file and secret-env, or a value alone")),
        };
        let name = HeaderName::try_from(&table.header)
            .map_err(|_| problem("that is not a header's name"))?;
        let mut value = HeaderValue::try_from(table.value.clone() + &secret)
            .map_err(|_| problem("the value must be one line of plain text"))?;
        value.set_sensitive(true);
        Ok(Credentials { origin: flags::origin(&table.url).map_err(problem)?, name, value })
    }

    /// Removes the array of tables `[[key]]` from the simple keys, and parses it.
    fn take_tables<T: DeserializeOwned>(&mut self, key: &str) -> Result<Vec<T>, StartError> {
        let Some(tables) = self.simple.remove(key) else { return Ok(Vec::new()) };
        tables.try_into().map_err(|error| self.problem(format!("[[{key}]]: {}", error.message())))
    }

    /// A key's value as the arguments that its flag would be given.
    fn values(&self, arg: &Arg, value: &Value) -> Result<Vec<String>, &'static str> {
        let is_path = arg.get_value_parser().type_id() == std::any::TypeId::of::<PathBuf>();
        let one = |value: &Value| match value {
            Value::String(path) if is_path && !path.starts_with("s3://") => {
                Ok(self.beside(Path::new(path)).to_string_lossy().into_owned())
            }
            Value::String(text) => Ok(text.clone()),
            Value::Integer(number) if !is_path => Ok(number.to_string()),
            Value::Boolean(truth) if !is_path => Ok(truth.to_string()),
            _ => Err("write one value; text goes in quotes"),
        };
        match (value, arg.get_action()) {
            (Value::Array(values), ArgAction::Append) => values.iter().map(one).collect(),
            _ => Ok(vec![one(value)?]),
        }
    }

    /// A relative path in the file starts from the file's own folder.
    fn beside(&self, path: &Path) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    fn problem(&self, what: String) -> StartError {
        StartError(format!("{}: {what}", self.path.display()))
    }
}

/// Runs a flag's parser on a value. The error says what to write instead.
fn validate(arg: &Arg, value: &str) -> Result<(), String> {
    let parser = Arg::new("value").value_parser(arg.get_value_parser().clone());
    let Err(error) = Command::new("").arg(parser).try_get_matches_from(["", "--", value]) else {
        return Ok(());
    };
    Err(match std::error::Error::source(&error) {
        Some(cause) => cause.to_string(),
        None => "this value is not allowed; see textslice serve --help".into(),
    })
}
