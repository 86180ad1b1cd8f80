//! The TOML file. Its simple keys become the flags' defaults, which gives them their rank and
//! their parsing for nothing. Its tables are the settings that no flag could spell.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Command};
use reqwest::header::{HeaderName, HeaderValue};
use serde::{Deserialize, de::DeserializeOwned};
use toml::{Table, Value};

use super::{StartError, flags, read_secret, read_text};
use crate::{
    source::{CharsetRule, change::path_glob, remote::Credentials},
    text::Charset,
};

#[derive(Default)]
pub struct File {
    path: PathBuf,
    simple: Table,
    charsets: Vec<CharsetTable>,
    origins: Vec<OriginTable>,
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
    pub fn read(path: &Path) -> Result<Self, StartError> {
        let text = read_text(path, "config")?;
        let mut file = Self { path: path.to_owned(), ..Self::default() };
        // The parser's own report quotes the line, which may hold a secret.
        file.simple = text.parse().map_err(|error: toml::de::Error| {
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            file.problem(format!("line {}: {}", before.matches('\n').count() + 1, error.message()))
        })?;
        file.charsets = file.take_tables("charset")?;
        file.origins = file.take_tables("origin")?;
        Ok(file)
    }

    /// Makes each simple key the default of its flag.
    pub fn apply(&self, mut command: Command) -> Result<Command, StartError> {
        let blank = command.clone().mut_args(|arg| arg.env(None));
        let settable = || blank.get_arguments().filter(|arg| arg.get_id() != "config");
        let key_of = |arg: &Arg| arg.get_id().as_str().replace('_', "-");
        for (key, value) in &self.simple {
            let Some(arg) = settable().find(|arg| key_of(arg) == key.replace('_', "-")) else {
                let keys: Vec<_> = settable().map(key_of).collect();
                let keys = keys.join(", ");
                return Err(self.problem(format!(
                    "unknown key {key:?}; the keys are {keys}, [[charset]] and [[origin]]"
                )));
            };
            let values =
                self.values(arg, value).map_err(|cure| self.problem(format!("{key}: {cure}")))?;
            for value in &values {
                let parser = Arg::new("value").value_parser(arg.get_value_parser().clone());
                let trial = Command::new("").arg(parser).try_get_matches_from(["", "--", value]);
                if let Err(error) = trial {
                    let cure = std::error::Error::source(&error).map(ToString::to_string);
                    let cure = cure.unwrap_or_else(|| {
                        "this value is not allowed; see textslice serve --help".into()
                    });
                    return Err(self.problem(format!("{key}: {cure}")));
                }
            }
            command = command.mut_arg(arg.get_id(), |arg| arg.default_values(values));
        }
        Ok(command)
    }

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

    pub fn credentials(&self) -> Result<Vec<Credentials>, StartError> {
        let credentials = |table: &OriginTable| {
            let problem = |cure: &str| {
                self.problem(format!("[[origin]] with header {:?}: {cure}", table.header))
            };
            let secret = match (&table.secret_file, &table.secret_env) {
                (Some(path), None) => read_secret(&self.beside(path), "secret-file")?,
                (None, Some(name)) => match std::env::var(name) {
                    Ok(secret) if !secret.trim().is_empty() => secret.trim().to_owned(),
                    _ => {
                        return Err(problem(&format!(
                            "the variable {name} is empty; set it to the secret"
                        )));
                    }
                },
                (None, None) if !table.value.is_empty() => String::new(),
                _ => {
                    return Err(problem(
                        "give one of secret-file and secret-env, or a value alone",
                    ));
                }
            };
            let name = HeaderName::try_from(&table.header)
                .map_err(|_| problem("that is not a header's name"))?;
            let value = HeaderValue::try_from(table.value.clone() + &secret);
            let mut value =
                value.map_err(|_| problem("the value must be one line of plain text"))?;
            value.set_sensitive(true);
            Ok(Credentials { origin: flags::origin(&table.url).map_err(problem)?, name, value })
        };
        self.origins.iter().map(credentials).collect()
    }

    fn take_tables<T: DeserializeOwned>(&mut self, key: &str) -> Result<Vec<T>, StartError> {
        let tables = self.simple.remove(key).map(Value::try_into).transpose();
        Ok(tables
            .map_err(|error| self.problem(format!("[[{key}]]: {}", error.message())))?
            .unwrap_or_default())
    }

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
