//! `/-/openapi.json`: the interface, built from the types and the name tables that serve it.

mod parameters;

use std::sync::Arc;

use axum::{extract::State, http::request::Parts, response::Response};
use parameters::{choice, number, parameter, string, text_parameters};
use utoipa::{
    OpenApi as _, ToSchema,
    openapi::{
        Content, HttpMethod, OpenApi, PathItem, Ref, RefOr, Required, ResponseBuilder, Schema,
        SecurityRequirement, Server,
        header::{Header, HeaderBuilder},
        path::{OperationBuilder, ParameterBuilder, ParameterIn},
        schema::AnyOfBuilder,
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
        JSON,
        json::{self, Count, Info, Progress, Slices},
        listing::Listing,
    },
};

#[derive(utoipa::OpenApi)]
#[openapi(components(schemas(Slices, Count, Info, Progress, Listing, Oembed, Problem)))]
struct Schemas;

/// The handler. The document names this server's URL, and its token if it needs one.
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

/// A GET with its success, a 304, and a response for each status that an error can have.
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

/// The main route, where the parameter `source` says which text is meant.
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

/// The route of share links.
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

fn header(description: &str) -> Header {
    HeaderBuilder::new().schema(Some(string())).description(Some(description)).build()
}

fn content<T: ToSchema>() -> Content {
    Content::new(Some(RefOr::<Schema>::from(Ref::from_schema_name(T::name()))))
}
