//! Flags, variables, the config file, and failures to start.

use std::fs;

use crate::support::*;

#[test]
fn the_example_has_every_flag_and_loads_with_all_its_keys_set() {
    let example = include_str!("../../config/textslice.toml");
    let help =
        String::from_utf8(binary().args(["serve", "--help"]).output().unwrap().stdout).unwrap();
    let flags = help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
    let keys: Vec<_> = flags.filter(|&flag| flag != "config").collect();
    assert!(keys.len() > 20);
    keys.iter().for_each(|key| assert!(example.contains(&format!("\n#{key} = ")), "{key}"));

    let uncommented = regex::Regex::new(r"(?m)^#([a-z\[])").unwrap().replace_all(example, "$1");
    let server = Server::prepared(|folder, command| {
        let beside = folder.path().join("etc");
        fs::create_dir_all(beside.join("spool")).unwrap();
        fs::write(beside.join("token"), "secret").unwrap();
        fs::write(beside.join("share-keys"), "k".repeat(32)).unwrap();
        fs::write(beside.join("ca.pem"), Origin::secure(Vec::new()).1).unwrap();
        fs::write(beside.join("all.toml"), &*uncommented).unwrap();
        command.env("TEXTSLICE_CONFIG", "etc/all.toml").env("GIT_TOKEN", "secret");
    });
    assert_eq!(server.get_with("/", &["Host: example.org"]).error(), (401, "unauthorized"));
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let admitted = |variable: Option<&str>, flag: Option<&str>| {
        let server = Server::prepared(|folder, command| {
            fs::write(
                folder.path().join("c.toml"),
                utf16le("\u{FEFF}public_url = 'http://file.test'\r\n"),
            )
            .unwrap();
            command
                .args(["--config", "c.toml"])
                .envs(variable.map(|url| ("TEXTSLICE_PUBLIC_URL", url)));
            command.args(flag.map(|url| format!("--public-url={url}")));
        });
        server.get("/-/openapi.json").json()["servers"][0]["url"].clone()
    };
    assert_eq!(admitted(None, None), "http://file.test");
    assert_eq!(admitted(Some("http://variable.test"), None), "http://variable.test");
    assert_eq!(
        admitted(Some("http://variable.test"), Some("http://flag.test")),
        "http://flag.test"
    );

    let has_url_box = |variables| {
        Server::configured("no-remote = true", variables)
            .get("/?format=html")
            .ok()
            .contains("name=\"url\"")
    };
    assert_eq!((has_url_box(&[]), has_url_box(&[("TEXTSLICE_NO_REMOTE", "0")])), (false, true));
}

#[test]
fn an_empty_variable_is_unset_and_an_unknown_one_is_warned_of() {
    let variables = [
        ("TEXTSLICE_TOKEN_FILE", ""),
        ("TEXTSLICE_ALLOW_HOST", "a.test, b.test"),
        ("TEXTSLICE_TOKEN", "hush"),
    ];
    let log = Server::configured("", &variables).log();
    assert!(
        log.contains("\"TEXTSLICE_TOKEN\"") && !log.contains("hush") && log.lines().count() == 1,
        "{log}"
    );
}

#[test]
fn get_takes_the_settings_for_fetching_from_variables_and_its_options_only_from_flags() {
    let server = Server::with(THREE);
    let get = |name: &str| {
        binary().arg("get").arg(server.path("a.txt")).env(name, "many").output().unwrap()
    };
    assert_eq!(get("TEXTSLICE_MAX_REMOTE_SIZE").status.code(), Some(2));
    assert_eq!(get("TEXTSLICE_TAIL").stdout, THREE.as_bytes());
}

#[test]
fn a_failure_to_start_names_its_cause_and_its_cure() {
    let taken = Server::start(&[]);
    let listen = format!("listen = '{}'", taken.address);
    for (config, expected) in [
        (listen.as_str(), "choose another with --listen"),
        ("root = 'missing'", "missing: No such file"),
        ("lisen = '1'", "unknown key \"lisen\""),
        ("max-remote-size = 'big'", "max-remote-size: write a size"),
        ("no-remote = [true]", "no-remote: write one value"),
        ("\nlisten = hush", "line 2"),
        ("proxy = 'socks5://u:hush@a.test'", "proxy: write a URL"),
        ("token-file = 'empty'", "must hold the secret"),
        ("ca-file = 'empty'", "holds no certificate"),
        ("spool-dir = 'missing'", "name a writable folder"),
        ("[[charset]]\nglob = '*'\ncharset = 'klingon'", "\"klingon\" is not supported"),
        ("[[charset]]\nglobs = '*'", "globs"),
        (
            "[[origin]]\nurl = 'https://a.test'\nheader = 'A'\nsecret-env = 'UNSET'",
            "UNSET is empty",
        ),
    ] {
        fs::write(taken.path("empty"), "\n").unwrap();
        fs::write(taken.path("c.toml"), config).unwrap();
        let mut command = binary();
        command.args(["serve", "--config"]).arg(taken.path("c.toml"));
        // Should the fault go unnoticed, the port that is taken still stops the server.
        let output = command
            .args((config != listen).then(|| format!("--listen={}", taken.address)))
            .output()
            .unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            !output.status.success() && message.contains(expected) && !message.contains("hush"),
            "{config}: {message}"
        );
    }
}
