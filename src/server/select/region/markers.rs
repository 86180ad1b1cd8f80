//! What the markers of a region look like, as regular expressions that each match one line.
//!
//! | Line | Is |
//! |---|---|
//! | `run(); // ANCHOR: a`, `C tag::a[]` | A marker, since it starts a comment |
//! | `see tag::a[]`, `print("// tag::a[]")` | Prose, or a quotation |
//! | `#region a`, `<!-- #region a -->`, `{$REGION 'a'}` | A *directive* |
//! | `# region a`, `-- region: a` | A marker in a plain comment, where prose can look the same |
//! | `# region of the bucket` | Such prose, unless the text has an end marker for it |

/// What stands before `ANCHOR:`, `tag::` or `--8<--`.
const IN_A_COMMENT: &str = concat!(
    // Nothing, or the start of a comment that only a line's start can have.
    r#"(?:^[ \t]*(?:"""|'+|\.\.|::|(?:[Cc]|@c|NB\.|dnl)[ \t])?"#,
    // Or any code that leaves no quotation open,
    r#"|^(?:[^"`']|'[^#/"]|"[^"]*"|`[^`]*`)*"#,
    // and then a sign, the word REM, a quotation mark by itself or another marker.
    r#"(?:[!#$%&(*+/;<=>@\[\]^{|~-]|(?:^|[ \t@])(?:REM|Rem|rem|["'])[ \t]|ANCHOR(?:_END)?:[ \t]*[^ \t]+[ \t])"#,
    r")[ \t]*"
);
/// A name ends where no letter of a longer one follows.
const END_OF_NAME: &str = r"(?:$|-->|[^0-9A-Za-z_.:/\-\x{80}-\x{10FFFF}])";

/// The signs that may stand before the one that a `region` follows.
const LEAD: &str = r#"^[ \t/*<!;%'"{(\[@:.-]*"#;
const DIRECTIVE: &str = r"(?:(?:REM|Rem|rem|#) )?(?:#|#[ \t]*pragma[ \t]+|\{\$)";
/// How plain comments start. Those of one kind nest with each other, and with directives.
const COMMENTS: [&str; 6] = ["#", "//", r"[/(@]\*", r"--|\{-", "[;%'!]", r"::|\.\.|REM|Rem|rem"];
const START: &str = "(?:region|Region|REGION):?";
const END: &str = "(?:end|End|END)";
/// What may follow a region's name.
const END_OF_LINE: &str = r"[ \t]*(?:\*/\}?|-->|\*[)@]|[#-]?\}|%>|#>|\]\])?[ \t]*$";
/// What follows `region` in a sentence: three words, a small one, or one with a stop.
const PROSE: &str = concat!(
    r"[ \t]+(?:[a-z(][^ \t]*(?:[ \t]+[a-zA-Z0-9][^ \t]*[ \t]+[^ \t*-]|[.,;]$)",
    r"|(?:of|is|in|to|for|and|or|that|which|where|with|was|has|must)[ \t])"
);

/// One way of marking a region, with the markers for one name.
pub struct Style {
    pub start: String,
    /// The end marker that repeats the name.
    pub end: String,
    /// Whether the tools that read it join all the parts of one name.
    pub joins_parts: bool,
    /// The first of these whose `start` a marker matches is its own. There are none if an end
    /// marker must repeat the name.
    pub nestings: Vec<Nesting>,
}

/// The markers of any name, of which an end closes the latest start that is open.
pub struct Nesting {
    pub start: String,
    pub end: String,
    /// Those starts that read like a sentence. `None` among directives, which no comment looks like.
    pub prose: Option<String>,
}

impl Nesting {
    /// Among directives, and among plain comments that start with `comment` if there is one.
    fn new(comment: Option<&str>) -> Self {
        let prefix = prefix(comment);
        Self {
            start: format!(r"{prefix}{START}(?:{END_OF_LINE}|[ \t]+[^ \t=])"),
            // `end region of interest` is prose.
            end: format!(
                r"{prefix}{END}(?:{START}(?:$|[^0-9A-Za-z_-]|-->|-\}})| {START}(?:[ \t]+[^ \t]+)?{END_OF_LINE})|{LEAD}{DIRECTIVE}{END} {START}[ \t]"
            ),
            prose: comment.map(|comment| format!(r"{LEAD}(?:{comment})[ \t]+[rR]egion{PROSE}")),
        }
    }
}

fn prefix(comment: Option<&str>) -> String {
    match comment {
        Some(comment) => format!(r"{LEAD}(?:{DIRECTIVE}|(?:{comment})[ \t]*)"),
        None => format!("{LEAD}{DIRECTIVE}"),
    }
}

/// It matches every marker of this name, and few other lines. Unlike the styles together, it has few
/// enough literals for a search to skip ahead by.
pub fn rough(name: &str) -> String {
    let keywords =
        r"ANCHOR(?:_END)?:|tag::|end::|start[ \t]*:|end[ \t]*:|egion:?[ \t]|EGION:?[ \t]";
    format!(r#"(?:{keywords})[ \t"']*{}"#, regex::escape(name))
}

/// A line's style is the first of these that it matches.
pub fn styles(name: &str) -> Vec<Style> {
    let name = regex::escape(name);
    let named = |start, end, joins_parts| Style { start, end, joins_parts, nestings: Vec::new() };
    let any_prefix = prefix(Some(&COMMENTS.join("|")));
    let alone = format!(r#"[ \t]+["']?{name}["']?{END_OF_LINE}"#);
    let nested = |prefix: &str, nestings| Style {
        start: format!("{prefix}{START}{alone}"),
        end: format!("{any_prefix}{END} ?{START}{alone}"),
        joins_parts: true,
        nestings,
    };
    vec![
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
        nested(&prefix(None), vec![Nesting::new(None)]),
        nested(&any_prefix, COMMENTS.map(|comment| Nesting::new(Some(comment))).into()),
    ]
}
