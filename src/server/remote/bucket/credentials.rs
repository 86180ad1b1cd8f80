//! The `AWS_*` variables, and whether they are enough.
//!
//! With no keys, `object_store` asks the cloud's metadata service for some. That must never happen
//! unless the operator has said so, and so a client can be built only from an [`Environment`].

use object_store::aws::AmazonS3ConfigKey as Key;
use url::Url;

/// Settings for a client that have been checked.
#[derive(Debug)]
pub struct Environment(pub(super) Vec<(Key, String)>);

impl Environment {
    /// From a process's variables. An empty one counts as unset. The error is a line for the operator.
    pub fn new(
        variables: impl IntoIterator<Item = (String, String)>,
        allows_instance_credentials: bool,
    ) -> Result<Self, String> {
        let mut settings = Vec::new();
        for (name, value) in variables {
            if name.starts_with("AWS_")
                && !value.trim().is_empty()
                && let Ok(key) = name.to_ascii_lowercase().parse::<Key>()
            {
                if matches!(key, Key::Endpoint | Key::S3Endpoint) && !is_http_url(value.trim()) {
                    return Err(format!(
                        "{name} must be a URL that starts with http:// or https://"
                    ));
                }
                // The library panics on a value that cannot stand in a header.
                if !value.trim().bytes().all(|byte| matches!(byte, b' '..=b'~')) {
                    return Err(format!("{name} must be one line of plain ASCII"));
                }
                settings.push((key, value.trim().to_owned()));
            }
        }
        let value_of =
            |key: Key| settings.iter().find(|entry| entry.0 == key).map(|entry| entry.1.as_str());
        let is_region = |name: &str| {
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        if ![Key::Region, Key::DefaultRegion].into_iter().filter_map(value_of).all(is_region) {
            return Err("AWS_REGION must be a region's name, such as eu-west-1".into());
        }
        let is_true =
            |value: &str| matches!(&*value.to_ascii_lowercase(), "1" | "true" | "on" | "yes" | "y");
        match (value_of(Key::AccessKeyId), value_of(Key::SecretAccessKey)) {
            (Some(_), Some(_)) => {}
            (Some(_), None) => {
                return Err(
                    "AWS_SECRET_ACCESS_KEY is not set; set it beside AWS_ACCESS_KEY_ID".into()
                );
            }
            (None, Some(_)) => {
                return Err(
                    "AWS_ACCESS_KEY_ID is not set; set it beside AWS_SECRET_ACCESS_KEY".into()
                );
            }
            // These keys are never sent. They keep the library from looking for any.
            _ if value_of(Key::SkipSignature).is_some_and(is_true) => {
                settings.extend([
                    (Key::AccessKeyId, "none".into()),
                    (Key::SecretAccessKey, "none".into()),
                ]);
            }
            _ if allows_instance_credentials => {}
            _ => {
                return Err("there are no credentials for the bucket; set AWS_ACCESS_KEY_ID and \
                    AWS_SECRET_ACCESS_KEY, or AWS_SKIP_SIGNATURE=true for a public bucket, or give \
                    --instance-credentials to use this cloud machine's own"
                    .into());
            }
        }
        Ok(Self(settings))
    }
}

fn is_http_url(text: &str) -> bool {
    let is_plain = !text.contains([' ', '?', '#']) && text.parse::<hyper::Uri>().is_ok();
    is_plain && Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(variables: &[(&str, &str)], allows_instance: bool) -> Result<Environment, String> {
        Environment::new(
            variables.iter().map(|&(name, value)| (name.into(), value.into())),
            allows_instance,
        )
    }

    #[test]
    fn without_keys_nothing_is_built_unless_the_operator_allows_the_machines_own() {
        for variables in [
            &[][..],
            &[("AWS_ACCESS_KEY_ID", ""), ("AWS_SECRET_ACCESS_KEY", " ")],
            &[("AWS_SKIP_SIGNATURE", "false")],
            &[("AWS_PROFILE", "default")],
            &[("ACCESS_KEY_ID", "a"), ("SECRET_ACCESS_KEY", "b")],
            &[("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/v2/credentials")],
            &[("AWS_WEB_IDENTITY_TOKEN_FILE", "/token"), ("AWS_ROLE_ARN", "arn")],
        ] {
            assert!(
                check(variables, false).unwrap_err().contains("--instance-credentials"),
                "{variables:?}"
            );
            assert!(check(variables, true).is_ok(), "{variables:?}");
        }
    }

    #[test]
    fn a_public_bucket_gets_keys_so_that_none_are_looked_for() {
        let settings = check(&[("AWS_SKIP_SIGNATURE", "TRUE")], false).unwrap().0;
        assert!(settings.iter().any(|entry| entry.0 == Key::SecretAccessKey));
    }

    #[test]
    fn a_bad_variable_is_named_and_its_value_is_not() {
        for (name, value, named) in [
            ("AWS_ACCESS_KEY_ID", "hush", "AWS_SECRET_ACCESS_KEY is not set"),
            ("AWS_SECRET_ACCESS_KEY", "hush", "AWS_ACCESS_KEY_ID is not set"),
            ("AWS_ENDPOINT_URL", "hush:9000", "AWS_ENDPOINT_URL must"),
            ("AWS_SESSION_TOKEN", "hush\nhush", "AWS_SESSION_TOKEN must"),
            ("AWS_REGION", "hush hush", "AWS_REGION must"),
        ] {
            let problem = check(&[(name, value)], true).unwrap_err();
            assert!(problem.contains(named) && !problem.contains("hush"), "{problem}");
        }
    }
}
