//! `/-/openapi.json`: the interface, built from the types and the declared options that serve it.

use std::sync::Arc;

use axum::{extract::State, http::request::Parts, response::Response};
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::oembed::Oembed;
use crate::{
    library::error::Kind,
    server::{
        folder_search::{FolderCounts, FolderSlices},
        http::{
            App,
            problem::{self, Problem},
            reply::Reply,
        },
        options::{Declaration, Role, Shape, declared},
        render::{
            JSON,
            json::{Count, Info, Progress, Slices},
            listing::Listing,
            selectors::{Results, Selector, SpecificResource},
        },
        select::MOST_ITEMS,
    },
};

#[derive(OpenApi)]
#[openapi(components(schemas(
    Slices,
    Count,
    Info,
    Progress,
    Listing,
    FolderSlices,
    FolderCounts,
    Oembed,
    Problem,
    SpecificResource,
    Results
)))]
struct Schemas;

/// The handler. The document names this server's URL, and its token if it needs one.
pub async fn document(State(app): State<Arc<App>>, request: Parts) -> Response {
    let mut document = json!(Schemas::openapi());
    document["servers"] = json!([{ "url": app.base_url(&request.headers).trim_end_matches('/') }]);
    document["paths"] = paths();
    if app.access.is_private() {
        document["security"] = json!([{ "bearer": [] }, { "basic": [] }]);
        for scheme in ["bearer", "basic"] {
            document["components"]["securitySchemes"][scheme] =
                json!({ "type": "http", "scheme": scheme });
        }
    }
    problem::respond(&app, &request, Ok(Reply::whole(JSON, format!("{document}\n"))))
}

fn paths() -> Value {
    let file = parameter("path", "path", "A file or folder under the root. It may hold slashes.");
    let mut health = operation(
        "getHealth",
        "Whether the server is up, and can read its folder. It needs no token.",
        json!({ "text/plain": {} }),
    );
    health["security"] = json!([]);
    let metrics = json!({ "text/plain": {}, "application/openmetrics-text": {} });
    json!({
        "/": { "get": text("getRemote", "A slice of the text at `url`, or else the root's listing", None), "post": batch("batchRemote", None) },
        "/{path}": { "get": text("getLocal", "A slice of a file, or a folder's listing or search", Some(file.clone())), "post": batch("batchLocal", Some(file)) },
        "/-/s/{token}": { "get": shared() },
        "/-/health": { "get": health },
        "/-/metrics": { "get": operation("getMetrics", "Metrics for Prometheus", metrics) },
        "/-/openapi.json": { "get": operation("getOpenApi", "This document", json!({ JSON: {} })) },
        "/-/oembed": { "get": oembed() },
    })
}

/// A GET with the `content` of its success, a 304, and a response for each status that an error can have.
fn operation(id: &str, summary: &str, content: Value) -> Value {
    let mut responses = json!({
        "200": { "description": "What was asked for", "content": content },
        "304": { "description": "It still has the tag in If-None-Match" },
    });
    for kinds in Kind::ALL.chunk_by(|one, next| one.status() == next.status()) {
        responses[kinds[0].status().to_string()] = json!({
            "description": Vec::from_iter(kinds.iter().map(|kind| kind.code())).join(", "),
            "content": { "application/problem+json": { "schema": schema::<Problem>() }, "text/plain": {}, "text/html": {} },
        });
    }
    let suggestion = header("The fragment of what stands in an edited passage's place.");
    responses["412"]["headers"]["Text-Suggestion"] = suggestion;
    json!({ "operationId": id, "summary": summary, "responses": responses })
}

/// The main route, where the text is named by `path`, or else by the option `url`.
fn text(id: &str, summary: &str, path: Option<Value>) -> Value {
    let documents = [
        schema::<Slices>,
        schema::<Count>,
        schema::<Info>,
        schema::<Progress>,
        schema::<Listing>,
        schema::<FolderSlices>,
        schema::<FolderCounts>,
    ];
    let mut documents = Vec::from(documents.map(|schema| schema()));
    documents.push(json!({ "type": "array", "items": schema::<SpecificResource>() }));
    let mut text = operation(id, summary, slices(json!({ "anyOf": documents })));
    text["description"] = "With no `format`, Accept chooses text, JSON or a page.".into();
    let responses = &mut text["responses"];
    responses["200"]["headers"] = json!({
        "Text-Fragment": header("The fragment as resolved."),
        "Text-Integrity": header("verified, moved, edited, skipped or failed."),
        "Text-Charset": header("The charset, and where it came from."),
        "Text-Notice": header("Doubts about the text: a list of unfinished, unchecked, charset-conflict, mixed-charsets, charset-guessed, lfs-pointer, ignored-parameter, ambiguous and skipped."),
        "Text-Location": header("The rotated file in which a passage is now, as a percent-encoded path below the root."),
        "Link": header("The next page of a listing, or of a search of a folder."),
        "Text-Error": header("Why the fragment was ignored."),
        "Text-Next": header("The fragment from which a search can go on."),
        "Text-Options": header("The names of the parameters that this server knows, if options asks for them."),
        "Text-Expires": header("When a share link expires, as in RFC 3339, or never."),
    });
    responses["206"] =
        json!({ "description": "A Range of a whole raw text", "content": { "text/plain": {} } });
    responses["307"] = json!({ "description": "A page whose link had its # percent-encoded" });
    responses["308"] = json!({ "description": "A folder, named without its slash" });

    let mut parameters = parameters(declared::public(), path);
    parameters.push(parameter("header", "Text-Fragment", "As the fragment parameter."));
    text["parameters"] = parameters.into();
    text
}

/// A `POST` to the main route.
fn batch(id: &str, path: Option<Value>) -> Value {
    let summary = "An answer for each of many quotes, stored links and selectors";
    let mut batch = operation(id, summary, json!({ JSON: { "schema": schema::<Results>() } }));
    batch["responses"].as_object_mut().and_then(|responses| responses.remove("304"));
    let list = json!({ "type": "array", "items": schema::<Selector>() });
    let item = json!({ "anyOf": [{ "type": "string" }, schema::<Selector>(), list] });
    let items = json!({ "type": "array", "maxItems": MOST_ITEMS, "items": item });
    batch["requestBody"] = json!({ "required": true, "content": { JSON: { "schema": items } } });
    let options = declared::public().filter(|option| option.has(Role::GoesWithBatch));
    batch["parameters"] = parameters(options, path).into();
    batch
}

/// These options, with `path` in place of `url` if there is one.
fn parameters(
    options: impl Iterator<Item = &'static Declaration>,
    path: Option<Value>,
) -> Vec<Value> {
    let options = options.filter(|option| path.is_none() || option.name != declared::URL.name);
    options.map(of_option).chain(path.clone()).collect()
}

/// The route of share links.
fn shared() -> Value {
    let looks = declared::public().filter(|option| option.has(Role::StylesShare)).map(of_option);
    let mut format = parameter("query", "format", "With none, Accept chooses.");
    format["schema"]["enum"] = json!(["text", "json", "embed"]);
    let token = parameter("path", "token", "As format=share gave it.");
    let summary = "The passage of a share link. It needs no access token.";
    let mut shared = operation("getShared", summary, slices(schema::<Slices>()));
    (shared["security"], shared["parameters"]) =
        (json!([]), looks.chain([format, token]).collect());
    shared
}

fn oembed() -> Value {
    let mut link = parameter("query", "url", "A link to a text on this server.");
    link["required"] = true.into();
    let [width, height] = ["maxwidth", "maxheight"].map(|name| {
        let mut size = parameter("query", name, "In pixels.");
        size["schema"] = json!({ "type": "integer", "minimum": 1 });
        size
    });
    let mut oembed = operation(
        "getOembed",
        "A link as an iframe",
        json!({ JSON: { "schema": schema::<Oembed>() } }),
    );
    oembed["parameters"] = json!([link, width, height]);
    oembed
}

fn of_option(option: &Declaration) -> Value {
    let mut parameter = parameter("query", option.name, &format!("{}.", option.help));
    let schema = &mut parameter["schema"];
    match (option.shape)() {
        Shape::Switch => schema["enum"] = json!(["0", "1", "false", "true"]),
        Shape::Number(least, u64::MAX) => *schema = json!({ "type": "integer", "minimum": least }),
        Shape::Number(least, most) => {
            *schema = json!({ "type": "integer", "minimum": least, "maximum": most })
        }
        Shape::Choice(names) => {
            let share = (option.name == declared::FORMAT.name).then_some("share");
            schema["enum"] = names.into_iter().chain(share).collect();
        }
        Shape::Text(_) => {}
    }
    for role in option.roles {
        if let Role::Pattern(pattern) = *role {
            schema["pattern"] = pattern.into();
        }
    }
    parameter
}

/// A string in the `path`, the `query` or a `header`.
fn parameter(place: &str, name: &str, description: &str) -> Value {
    json!({ "name": name, "in": place, "description": description, "required": place == "path", "schema": { "type": "string" } })
}

fn header(description: &str) -> Value {
    json!({ "description": description, "schema": { "type": "string" } })
}

/// The content of a response that is text, a page, or JSON of this schema. Generators of clients
/// take the first type, so that is the one with a schema.
fn slices(schema: Value) -> Value {
    json!({ JSON: { "schema": schema }, "text/plain": {}, "text/html": {} })
}

fn schema<T: ToSchema>() -> Value {
    json!({ "$ref": format!("#/components/schemas/{}", T::name()) })
}
