//! The few classes that the style sheet colours, and which of a grammar's scopes belong to each.

use std::sync::LazyLock;

use syntect::parsing::Scope;

/// What a character of source code is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Plain,
    Comment,
    String,
    Constant,
    Keyword,
    Function,
    Type,
    Tag,
    /// Of a setting, a property or an attribute.
    Key,
    Heading,
    Inserted,
    Deleted,
}

/// The first prefix that fits a scope decides.
const PREFIXES: &[(&str, Class)] = &[
    ("comment", Class::Comment),
    ("markup.quote", Class::Comment),
    ("markup.inserted", Class::Inserted),
    ("markup.deleted", Class::Deleted),
    ("markup.heading", Class::Heading),
    ("entity.name.section", Class::Heading),
    ("entity.name.table", Class::Heading),
    ("meta.diff.header", Class::Heading),
    ("meta.diff.range", Class::Function),
    // Code inside a string.
    ("meta.interpolation", Class::Plain),
    ("meta.template.expression", Class::Plain),
    ("meta.embedded", Class::Plain),
    ("meta.mapping.key.json", Class::Key),
    ("meta.structure.dictionary.key", Class::Key),
    ("string", Class::String),
    ("markup.raw.inline", Class::String),
    ("markup.underline.link", Class::String),
    ("constant", Class::Constant),
    ("support.constant", Class::Constant),
    ("variable.language", Class::Constant),
    ("keyword.operator.word", Class::Keyword),
    ("keyword.operator.logical.python", Class::Keyword),
    ("keyword.operator", Class::Plain),
    ("keyword", Class::Keyword),
    ("storage", Class::Keyword),
    ("entity.name.tag.yaml", Class::Key),
    ("entity.name.tag.toml", Class::Key),
    ("entity.name.tag", Class::Tag),
    ("entity.other.attribute-name", Class::Key),
    ("support.type.property-name", Class::Key),
    ("variable.other.readwrite.shell", Class::Key),
    ("entity.name.function", Class::Function),
    ("support.function", Class::Function),
    ("support.macro", Class::Function),
    ("variable.function", Class::Function),
    ("variable.annotation", Class::Function),
    ("entity.name", Class::Type),
    ("entity.other.inherited-class", Class::Type),
    ("support.type", Class::Type),
    ("support.class", Class::Type),
];

static SCOPES: LazyLock<Vec<(Scope, Class)>> = LazyLock::new(|| {
    let parsed = |&(prefix, class)| Some((Scope::new(prefix).ok()?, class));
    PREFIXES.iter().filter_map(parsed).collect()
});

impl Class {
    /// The class of text in these scopes, outermost first. The innermost that has one decides, but all
    /// of a comment is a comment, and a key in quotes is no string.
    pub(super) fn of(scopes: &[Scope]) -> Self {
        let mut class = Self::Plain;
        for &scope in scopes {
            let inner = SCOPES.iter().find(|(prefix, _)| prefix.is_prefix_of(scope));
            class = match (class, inner) {
                (Self::Comment, _) | (_, None) | (Self::Key, Some((_, Self::String))) => class,
                (_, Some(&(_, inner))) => inner,
            };
        }
        class
    }

    /// The class whose number a worker has sent.
    pub(super) fn from_byte(byte: u8) -> Option<Self> {
        use Class::*;
        let all = [
            Plain, Comment, String, Constant, Keyword, Function, Type, Tag, Key, Heading, Inserted,
            Deleted,
        ];
        all.get(usize::from(byte)).copied().filter(|&class| class as u8 == byte)
    }

    /// Its name in the style sheet. Plain text has none.
    pub fn css_name(self) -> Option<&'static str> {
        Some(match self {
            Self::Plain => return None,
            Self::Comment => "hl-comment",
            Self::String => "hl-string",
            Self::Constant => "hl-constant",
            Self::Keyword => "hl-keyword",
            Self::Function => "hl-function",
            Self::Type => "hl-type",
            Self::Tag => "hl-tag",
            Self::Key => "hl-key",
            Self::Heading => "hl-heading",
            Self::Inserted => "hl-inserted",
            Self::Deleted => "hl-deleted",
        })
    }
}
