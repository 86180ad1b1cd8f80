//! `/-/openapi.json`: the interface, built from the types and the name tables that serve it.

use std::sync::Arc;

use axum::{extract::State, http::request::Parts, response::Response};
use utoipa::{
    OpenApi as _, ToSchema,
    openapi::{
        Content, HttpMethod, Object, OpenApi, PathItem, Ref, RefOr, Required, ResponseBuilder,
        Schema, SecurityRequirement, Server, Type,
        header::{Header, HeaderBuilder},
        path::{OperationBuilder, ParameterBuilder, ParameterIn},
        schema::{AnyOfBuilder, ObjectBuilder},
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use super::oembed::Oembed;
use crate::{
    error::Kind,
    http::{
        App, params,
        problem::{self, Problem},
        reply::Reply,
    },
    render::{
        Format, JSON,
        json::{self, Count, Info, Progress, Slices},
        listing::Listing,
    },
    resolve::{OnEdited, Pin},
    text::Eol,
};

#[derive(utoipa::OpenApi)]
#[openapi(components(schemas(Slices, Count, Info, Progress, Listing, Oembed, Problem)))]
struct Schemas;

pub async fn document(State(app): State<Arc<App>>, request: Parts) -> Response {
    let mut document = describe();
    document.servers =
        Some(vec![Server::new(app.base_url(&request.headers).trim_end_matches('/'))]);
    if app.access.is_private() {
        let components = document.components.get_or_insert_default();
        let schemes = [("bearer", HttpAuthScheme::Bearer), ("basic", HttpAuthScheme::Basic)];
        document.security = Some(
            schemes.iter().map(|(name, _)| SecurityRequirement::new(*name, [""; 0])).collect(),
        );
        components.add_security_schemes_from_iter(
            schemes.map(|(name, scheme)| (name, SecurityScheme::Http(Http::new(scheme)))),
        );
    }
    problem::respond(&app, &request, json::document(&document).map(|body| Reply::whole(JSON, body)))
}

fn describe() -> OpenApi {
    let file = parameter("path", "A file or folder under the root. It may hold slashes.", string());
    let file = file.parameter_in(ParameterIn::Path).required(Required::True);
    let url = parameter("url", "An http, https or ftp URL, perhaps with a fragment.", string());
    let link =
        parameter("url", "A link to a text on this server.", string()).required(Required::True);
    let oembed = [
        link,
        parameter("maxwidth", "In pixels.", number(1, None)),
        parameter("maxheight", "In pixels.", number(1, None)),
    ];
    let plain = |media_types: &[&str]| {
        media_types
            .iter()
            .fold(ResponseBuilder::new(), |all, &name| all.content(name, Content::default()))
    };

    let mut document = Schemas::openapi();
    for (path, operation) in [
        ("/", text("getRemote", "A slice of the text at `url`, or else the root's listing", url)),
        ("/{path}", text("getLocal", "A slice of a file, or a folder's listing", file)),
        ("/-/s/{token}", shared()),
        (
            "/-/health",
            operation(
                "getHealth",
                "Whether the server is up. It needs no token.",
                plain(&["text/plain"]),
            )
            .securities(Some([])),
        ),
        (
            "/-/metrics",
            operation(
                "getMetrics",
                "Metrics for Prometheus",
                plain(&["text/plain", "application/openmetrics-text"]),
            ),
        ),
        ("/-/openapi.json", operation("getOpenApi", "This document", plain(&[JSON]))),
        (
            "/-/oembed",
            operation(
                "getOembed",
                "A link as an iframe",
                plain(&[]).content(JSON, content::<Oembed>()),
            )
            .parameters(Some(oembed)),
        ),
    ] {
        document.paths.paths.insert(path.into(), PathItem::new(HttpMethod::Get, operation));
    }
    document
}

fn operation(id: &str, summary: &str, success: ResponseBuilder) -> OperationBuilder {
    let mut operation = OperationBuilder::new()
        .operation_id(Some(id))
        .summary(Some(summary))
        .response("200", success.description("What was asked for"))
        .response(
            "304",
            ResponseBuilder::new().description("It still has the tag in If-None-Match"),
        );
    for kinds in Kind::ALL.chunk_by(|&a, &b| problem::status(a) == problem::status(b)) {
        let codes: Vec<_> = kinds.iter().map(|kind| kind.code()).collect();
        let mut response = ResponseBuilder::new()
            .description(codes.join(", "))
            .content("application/problem+json", content::<Problem>())
            .content("text/plain", Content::default())
            .content("text/html", Content::default());
        if kinds.contains(&Kind::TextChanged) {
            response = response.header(
                "Text-Suggestion",
                header("The fragment of what stands in an edited passage's place."),
            );
        }
        operation = operation.response(problem::status(kinds[0]).as_str(), response);
    }
    operation
}

fn text(id: &str, summary: &str, source: ParameterBuilder) -> OperationBuilder {
    let documents =
        [Slices::name(), Count::name(), Info::name(), Progress::name(), Listing::name()];
    let documents = documents
        .into_iter()
        .fold(AnyOfBuilder::new(), |any, name| any.item(Ref::from_schema_name(name)));
    let mut success = ResponseBuilder::new()
        .content("text/plain", Content::default())
        .content("text/html", Content::default())
        .content(JSON, Content::new(Some(Schema::AnyOf(documents.build()))));
    for (name, description) in [
        ("Text-Fragment", "The fragment as resolved."),
        ("Text-Integrity", "verified, moved, edited, skipped or failed."),
        ("Text-Charset", "The charset, and where it came from."),
        (
            "Text-Notice",
            "Doubts about the text: a list of unfinished, unchecked, charset-conflict, mixed-charsets and lfs-pointer.",
        ),
        ("Text-Error", "Why the fragment was ignored."),
        ("Text-Next", "The fragment from which a search can go on."),
        ("Text-Expires", "When a share link expires, as in RFC 3339, or never."),
    ] {
        success = success.header(name, header(description));
    }
    let in_header = parameter("Text-Fragment", "As the fragment parameter.", string());
    operation(id, summary, success)
        .response(
            "206",
            ResponseBuilder::new()
                .description("A Range of a whole raw text")
                .content("text/plain", Content::default()),
        )
        .response(
            "307",
            ResponseBuilder::new().description("A page whose link had its # percent-encoded"),
        )
        .response("308", ResponseBuilder::new().description("A folder, named without its slash"))
        .parameters(Some(text_parameters()))
        .parameter(source)
        .parameter(in_header.parameter_in(ParameterIn::Header))
}

fn shared() -> OperationBuilder {
    let token = parameter("token", "As format=share gave it.", string());
    let format =
        parameter("format", "With none, Accept chooses.", choice(["text", "json", "embed"]));
    let mut looks: Vec<_> = text_parameters().into_iter().map(ParameterBuilder::build).collect();
    looks.retain(|parameter| params::share::APPEARANCE_NAMES.contains(&&*parameter.name));
    let success = ResponseBuilder::new()
        .content("text/plain", Content::default())
        .content("text/html", Content::default())
        .content(JSON, content::<Slices>());
    operation("getShared", "The passage of a share link. It needs no access token.", success)
        .securities(Some([]))
        .parameters(Some(looks))
        .parameter(format)
        .parameter(token.parameter_in(ParameterIn::Path).required(Required::True))
}

fn text_parameters() -> Vec<ParameterBuilder> {
    let range = || {
        ObjectBuilder::from(string()).pattern(Some("^([0-9]+(,[0-9]*)?|,[0-9]+)(;.+)?$")).build()
    };
    let switch = || choice(["0", "1", "false", "true"]);
    vec![
        parameter(
            "fragment",
            "An RFC 5147 fragment, such as line=10,20;length=9876. Join several with &.",
            string(),
        ),
        parameter("line", "A line position or range, counted from zero, with any checks.", range()),
        parameter(
            "char",
            "A character position or range, counted from zero, with any checks.",
            range(),
        ),
        parameter("length", "A check on the whole text's characters.", string()),
        parameter("md5", "A check on the whole text's bytes.", string()),
        parameter("passage", "A check that follows the passage, as pin=passage gave it.", string()),
        parameter("tail", "The last so many lines, in place of a fragment.", number(0, None)),
        parameter(
            "region",
            "The lines between the markers of this name, in place of a fragment.",
            string(),
        ),
        parameter(
            "dedent",
            "Remove the indentation that the lines share, in text or an embed.",
            switch(),
        ),
        parameter(
            "format",
            "With none, Accept chooses.",
            choice(Format::NAMES.iter().map(|entry| entry.0).chain(["share"])),
        ),
        parameter("expires", "How long a share link lasts, such as 7d, or never.", string()),
        parameter("charset", "Read the text in this charset.", string()),
        parameter(
            "eol",
            "Which line endings count.",
            choice(Eol::NAMES.iter().map(|entry| entry.0)),
        ),
        parameter("invalid", "What an unusable fragment leads to.", choice(["error", "ignore"])),
        parameter(
            "edited",
            "What an edited passage leads to: 412 with Text-Suggestion, or its present text.",
            choice(OnEdited::NAMES.iter().map(|entry| entry.0)),
        ),
        parameter(
            "pin",
            "Add checks to the fragment that is reported.",
            choice(Pin::NAMES.iter().map(|entry| entry.0)),
        ),
        parameter("find", "Only the lines that hold this text.", string()),
        parameter("regex", "Only the lines that match this regular expression.", string()),
        parameter("icase", "Ignore case in a search.", switch()),
        parameter("reverse", "Search from the end.", switch()),
        parameter("invert", "The lines that do not match.", switch()),
        parameter("around", "Lines around each match.", number(0, Some(1000))),
        parameter("count", "Only the number of matching lines.", switch()),
        parameter("numbers", "Line numbers in text. 0 hides those of an embed.", switch()),
        parameter(
            "ansi",
            "Whether escape sequences are searched and returned.",
            choice(["keep", "strip"]),
        ),
        parameter(
            "follow",
            "Keep the response open, and send lines as they are appended.",
            switch(),
        ),
        parameter(
            "matches",
            "Whether the viewer marks a search's lines, or shows only those.",
            choice(["mark", "only"]),
        ),
        parameter(
            "limit",
            "The most lines of a search, or entries of a listing: up to 1000, or all for a search as text.",
            ObjectBuilder::from(string()).pattern(Some("^([1-9][0-9]{0,2}|1000|all)$")).build(),
        ),
        parameter("after", "List the entries after this name.", string()),
        parameter("context", "Lines around each range of an embed.", number(0, None)),
        parameter(
            "rows",
            "The most lines that an embed asks room for. Further ones scroll.",
            number(1, Some(1000)),
        ),
        parameter("lang", "Colour a page as this language or file extension, or none.", string()),
        parameter("wrap", "Whether a page wraps long lines.", switch()),
        parameter("theme", "The colours of a page.", choice(["light", "dark"])),
    ]
}

fn parameter(name: &str, description: &str, schema: Object) -> ParameterBuilder {
    let parameter =
        ParameterBuilder::new().name(name).description(Some(description)).schema(Some(schema));
    parameter.parameter_in(ParameterIn::Query).required(Required::False)
}

fn header(description: &str) -> Header {
    HeaderBuilder::new().schema(Some(string())).description(Some(description)).build()
}

fn string() -> Object {
    Object::with_type(Type::String)
}

fn number(least: u32, most: Option<u32>) -> Object {
    ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(least)).maximum(most).build()
}

fn choice<'a>(names: impl IntoIterator<Item = &'a str>) -> Object {
    ObjectBuilder::from(string()).enum_values(Some(names)).build()
}

fn content<T: ToSchema>() -> Content {
    Content::new(Some(RefOr::<Schema>::from(Ref::from_schema_name(T::name()))))
}
