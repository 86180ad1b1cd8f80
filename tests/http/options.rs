//! The declared options, as the query, `get` and the OpenAPI document each offer them.

use serde_json::Value;

use crate::support::*;

const TEXT: &str = "  one\n  \x1b[1mtwo\n   three\n";

/// The query parameters that the OpenAPI document gives the main route.
fn documented(server: &Server) -> Vec<Value> {
    let document = server.get("/-/openapi.json").json();
    let mut parameters = document["paths"]["/"]["get"]["parameters"].as_array().unwrap().clone();
    parameters.retain(|parameter| parameter["in"] == "query");
    parameters
}

/// Some values that a schema allows, and one that it does not. Free text has none of either.
fn values(schema: &Value) -> (Vec<String>, Option<String>) {
    if let Some(names) = schema["enum"].as_array() {
        (names.iter().map(|name| name.as_str().unwrap().into()).collect(), Some("wrong".into()))
    } else if schema["type"] == "integer" {
        let too_large = schema["maximum"].as_u64().map(|most| (most + 1).to_string());
        (vec![schema["minimum"].to_string(), "2".into()], too_large.or(Some("-1".into())))
    } else {
        (Vec::new(), None)
    }
}

#[test]
fn the_query_and_the_openapi_document_agree_with_the_declarations() {
    let server = Server::with(TEXT);
    let parameters = documented(&server);
    let names: Vec<_> = parameters.iter().map(|it| it["name"].as_str().unwrap()).collect();
    for path in ["/a.txt", "/", "/missing"] {
        let reply = server.get(&format!("{path}?options=1"));
        assert_eq!(reply.header("text-options"), Some(&*names.join(", ")), "{path}");
    }
    assert_eq!(server.get("/a.txt?find=options").header("text-options"), None);

    for (name, parameter) in names.into_iter().zip(&parameters) {
        // A page with a search reads every option.
        let page = if name == "format" { "" } else { "&format=html" };
        let is_refused = |value: &str| {
            let reply = server.get(&format!("/a.txt?find=o{page}&{name}={value}"));
            reply.text().to_lowercase().contains(&format!("{name} must be"))
        };
        let (good, bad) = values(&parameter["schema"]);
        assert!(!good.iter().any(|value| is_refused(value)), "{name}");
        assert!(bad.is_none_or(|value| is_refused(&value)), "{name}");

        // Signed URLs bring an `Expires` of their own, a released server ignored any `glob`, and chat programs add `tz`.
        let near_miss = server.get(&format!("/a.txt?{}=1", name.to_uppercase()));
        let is_caught = near_miss.text().contains(&format!("did you mean {name}="));
        assert_eq!(is_caught, !["expires", "options", "glob", "tz"].contains(&name), "{name}");
    }
}

#[test]
fn each_flag_of_get_is_a_parameter_with_the_same_help_values_and_answer() {
    let server = Server::with(format!("2026-03-01 12:00:00 ready\n{TEXT}"));
    let parameters = documented(&server);
    let help = server.run_get(&["--help"]).1;
    let options = help.split_once("Selecting:").unwrap().1.split_once("Fetching:").unwrap().0;
    let start_of_entry = regex::Regex::new(r"\n  (-.,|   ) --").unwrap();
    let entries: Vec<_> = start_of_entry.split(options).skip(1).collect();
    assert!(entries.len() > 20);
    let is_its_own = |entry: &&str| {
        ["link", "batch", "since", "until"].iter().any(|name| entry.starts_with(name))
    };
    for entry in entries.into_iter().filter(|entry| !is_its_own(entry)) {
        let entry = entry.split_whitespace().collect::<Vec<_>>().join(" ");
        let name = entry.split([' ', '[']).next().unwrap();
        let parameter = parameters.iter().find(|it| it["name"] == name).unwrap();
        assert!(entry.contains(parameter["description"].as_str().unwrap().trim_end_matches('.')));

        let (good, bad) = values(&parameter["schema"]);
        let is_bare = good.contains(&"true".into()) && !entry.contains("<0|1>");
        // Pages differ in their assets, `progress` in what was asked before, and `selectors` in their source.
        let is_alike = |value: &String| {
            !["share", "html", "embed", "progress", "selectors"].contains(&&**value)
        };
        let good =
            if is_bare { vec!["1".into()] } else { good.into_iter().filter(is_alike).collect() };
        for value in good {
            let flag = if is_bare { format!("--{name}") } else { format!("--{name}={value}") };
            let (status, output, _) = server.run_get(&["a.txt", "--find=e", "--limit=2", &flag]);
            let reply = server.get(&format!("/a.txt?find=e&limit=2&{name}={value}"));
            assert_eq!((status, &*output), (0, reply.ok()), "{flag}");
        }
        if let Some(value) = bad {
            assert_eq!(server.run_get(&["a.txt", "--find=e", &format!("--{name}={value}")]).0, 2);
        }
    }
}

#[test]
fn get_hands_a_server_only_the_options_that_it_knows() {
    // Each server's answer when it is asked which it knows: the first release, the second, and one that lists them.
    let servers = [
        (response(200, &[], ""), [true, false, false]),
        (response(200, &[], "0\n"), [true, true, true]),
        (response(200, &["Text-Options: fragment, numbers"], "0\n"), [true, true, false]),
    ];
    let here = Server::with(THREE);
    for (options, knows) in servers {
        let origin = Origin::start(move |request, out| {
            out.write_all(&match request {
                _ if request.contains("text-fragment:") => {
                    response(200, &["Text-Fragment: line=0"], "")
                }
                _ if request.contains("options=") => options.clone(),
                _ if request.contains("limit=all") || request.contains("limit=7") => {
                    response(400, &["Text-Error: bad-parameter"], "no")
                }
                _ if request.contains("fragment=") => response(200, &[], "sliced there"),
                _ => response(200, &[], THREE),
            })
        });
        let ask = |target: &str, flags: &[&str]| here.run_get(&[&[target], flags].concat()).1;
        for (flag, is_known) in ["--eol=lf", "--numbers", "--dedent"].into_iter().zip(knows) {
            let expected = if is_known { "sliced there".into() } else { ask("a.txt#L2", &[flag]) };
            assert_eq!(ask(&origin.url("/a#L2"), &[flag]), expected, "{flag} {knows:?}");
        }
        assert_eq!(ask(&origin.url("/a"), &["--find=o", "--limit=all", "--reverse"]), "two\none\n");
        // No release refuses this for its age, so the text is not downloaded to try again.
        assert_eq!(here.run_get(&[&origin.url("/a"), "--find=o", "--limit=7"]).0, 2);
    }
}

#[test]
fn json_comes_first_among_the_types_since_generators_of_clients_take_that_one() {
    let document = Server::start(&[]).get("/-/openapi.json");
    for types in document.ok().split(r#""200":{"content":{"#).skip(1) {
        let types = types.split(r#""description""#).next().unwrap();
        assert!(types.starts_with(r#""application/json""#) || !types.contains("schema"), "{types}");
    }
    assert!(document.ok().contains(r#""200":{"content":{"application/json""#));
}
