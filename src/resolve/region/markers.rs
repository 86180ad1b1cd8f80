//! What the markers of a region look like, as regular expressions that each match one line.

/// What a marker's comment may start with: signs at the start of the line, or a comment after code.
/// After a word it is prose, and after a backtick or a quotation mark it is being quoted.
const IN_A_COMMENT: &str = concat!(
    r#"(?:^[^\w`"]*(?:(?:REM|Rem|rem|dnl|")[ \t])?"#,
    r"|[#;%!\]]|//|/\*|\(\*|--|[ \t]'|ANCHOR(?:_END)?:[ \t]*[^ \t]+[ \t])[ \t]*"
);
/// A name ends where no letter of a longer one follows.
const END_OF_NAME: &str = r"(?:$|-->|[^0-9A-Za-z_.:/\-\x{80}-\x{10FFFF}])";

/// What stands before `region` in a directive, as in `#region`, `// #region` and `{$REGION}`.
const DIRECTIVE: &str =
    r#"^[ \t/*<!;%'"{(\[@:.-]*(?:(?:REM|Rem|rem|#) )?(?:#|#[ \t]*pragma[ \t]+|\{\$)"#;
/// The same in a directive or a plain comment, where the word can also start a sentence.
const DIRECTIVE_OR_COMMENT: &str = concat!(
    r#"^[ \t/*<!;%'"{(\[@:.-]*(?:(?:REM|Rem|rem|#) )?"#,
    r"(?:#+|#[ \t]*pragma|\{\$|//|[/(@]\*|--|\{-|[;%'!]|::|\.\.|REM|Rem|rem)[ \t]*"
);
const START: &str = "(?:region|Region|REGION):?";
const END: &str = "(?:end|End|END) ?(?:region|Region|REGION):?";
/// What may follow a region's name.
const END_OF_LINE: &str = r"[ \t]*(?:\*/\}?|-->|\*[)@]|[#-]?\}|%>|#>|\]\])?[ \t]*$";

/// One way of marking a region, with the markers for one name.
pub struct Style {
    pub start: String,
    /// The end marker that repeats the name.
    pub end: String,
    /// Whether the tools that read it join all the parts of one name.
    pub joins_parts: bool,
    /// `None` if an end marker must repeat the name.
    pub nesting: Option<Nesting>,
}

/// The markers of any name, of which an end closes the latest start that is open.
pub struct Nesting {
    pub start: String,
    pub end: String,
    /// Those starts that may be a sentence, such as `# region of the bucket`.
    pub prose: String,
}

/// A line's style is the first of these that it matches.
pub fn styles(name: &str) -> Vec<Style> {
    let name = regex::escape(name);
    let named = |start, end, joins_parts| Style { start, end, joins_parts, nesting: None };
    let mut styles = vec![
        named(
            format!(r"{IN_A_COMMENT}ANCHOR:[ \t]*{name}{END_OF_NAME}"),
            format!(r"{IN_A_COMMENT}ANCHOR_END:[ \t]*{name}{END_OF_NAME}"),
            false,
        ),
        named(
            format!(r"{IN_A_COMMENT}tag::{name}\[\]"),
            format!(r"{IN_A_COMMENT}end::{name}\[\]"),
            true,
        ),
        named(
            format!(r"{IN_A_COMMENT}-*-8<-+[ \t]*\[[ \t]*start[ \t]*:[ \t]*{name}[ \t]*\]"),
            // Without the `-8<-` it must start its line's comment, since `buffer[end:n]` is no marker.
            format!(
                r"(?:{IN_A_COMMENT}-*-8<-+|^[ \t/*<!;%'{{(-]*[#/;%-])[ \t]*\[[ \t]*end[ \t]*:[ \t]*{name}[ \t]*\]|^[ \t]*\[end:{name}\]$"
            ),
            false,
        ),
    ];
    let name = format!(r#"[ \t]+["']?{name}["']?{END_OF_LINE}"#);
    // Among directives only directives nest, so that no comment can be mistaken for one.
    for prefix in [DIRECTIVE, DIRECTIVE_OR_COMMENT] {
        let nesting = Nesting {
            start: format!(r"{prefix}{START}(?:{END_OF_LINE}|[ \t]+[^ \t=])"),
            end: format!(r"{prefix}{END}(?-u:\b)"),
            prose: format!(r"{prefix}[ \t][rR]egion[ \t]+[a-z(][^ \t]*(?:[ \t]+\w|[.,;]$)"),
        };
        styles.push(Style {
            start: format!("{prefix}{START}{name}"),
            end: format!("{DIRECTIVE_OR_COMMENT}{END}{name}"),
            joins_parts: true,
            nesting: Some(nesting),
        });
    }
    styles
}
