//! The query parameters of the main route, and the builders for describing any parameter.

use utoipa::openapi::{
    Object, Required, Type,
    path::{ParameterBuilder, ParameterIn},
    schema::ObjectBuilder,
};

use crate::{
    render::Format,
    resolve::{OnEdited, Pin},
    text::Eol,
};

/// All but those that say which text is meant, in the order in which the document lists them.
pub fn text_parameters() -> Vec<ParameterBuilder> {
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

/// An optional parameter in the query.
pub fn parameter(name: &str, description: &str, schema: Object) -> ParameterBuilder {
    let parameter =
        ParameterBuilder::new().name(name).description(Some(description)).schema(Some(schema));
    parameter.parameter_in(ParameterIn::Query).required(Required::False)
}

pub fn string() -> Object {
    Object::with_type(Type::String)
}

/// An integer from `least` to `most`, inclusive.
pub fn number(least: u32, most: Option<u32>) -> Object {
    ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(least)).maximum(most).build()
}

/// A string that is one of `names`.
pub fn choice<'a>(names: impl IntoIterator<Item = &'a str>) -> Object {
    ObjectBuilder::from(string()).enum_values(Some(names)).build()
}
