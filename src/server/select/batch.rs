//! A batch: a JSON list of quotes and W3C selectors, each of which gets its own answer.

use std::sync::LazyLock;

use bytes::Bytes;
use regex::{Captures, Regex};
use serde_json::{Map, Value};

use crate::library::{
    error::{Error, Kind, Result, quoted},
    fragment::{self, Fragment},
    quote::TextQuote,
    resolve::{OnEdited, Pin, Selectors, Slice, locate_each, pin_each},
    text::Text,
};

/// In bytes.
pub const LARGEST_BATCH: usize = 1024 * 1024;
pub const MOST_ITEMS: usize = 1000;
/// The most stored bytes of text in one JSON document, since clients parse it whole.
pub const LARGEST_JSON_TEXT: u64 = 16 * 1024 * 1024;
/// The `conformsTo` of a `FragmentSelector`.
pub const RFC_5147: &str = "http://tools.ietf.org/rfc/rfc5147";

/// The items of one request.
#[derive(Clone, Debug)]
pub struct Batch {
    pub items: Vec<Item>,
    /// How many more stored bytes of text its answer may hold.
    pub room: u64,
}

#[derive(Clone, Debug)]
pub enum Item {
    /// It is to be looked for.
    Wanted(Selectors),
    /// It names nothing, or has been answered from another file.
    Settled(ItemOutcome),
}

#[derive(Clone, Debug)]
pub enum ItemOutcome {
    /// The next of the slices is its answer.
    Found,
    /// It was found in another file, and this is its result as JSON.
    Elsewhere(Bytes),
    Failed(Error),
}

impl ItemOutcome {
    pub fn error(&self) -> Option<&Error> {
        if let Self::Failed(error) = self { Some(error) } else { None }
    }
}

impl Batch {
    /// It fails only if the body as a whole is wrong: with `too-large` past the limits, and else with `bad-parameter`.
    pub fn parse(body: &[u8]) -> Result<Self> {
        const EXAMPLE: &str = r#"give a JSON array, such as ["some words", "other words"]"#;
        if body.len() > LARGEST_BATCH {
            return Err(Self::too_large());
        }
        // A BOM may say that it is UTF-16, as PowerShell writes it.
        let (body, _, is_malformed) = encoding_rs::UTF_8.decode(body);
        if is_malformed {
            return Err(bad("the batch is not UTF-8; save it as that".into()));
        }
        if has_too_many_objects(&body) {
            return Err(
                Kind::TooLarge.because("a batch holds at most 20,000 JSON objects; divide it")
            );
        }
        match serde_json::from_str(&without_lone_surrogates(&body)) {
            Ok(Value::Array(items)) if items.len() > MOST_ITEMS => Err(Self::too_large()),
            Ok(Value::Array(items)) => {
                let failed = |error| Item::Settled(ItemOutcome::Failed(error));
                let items = items.iter().map(|value| item(value).map_or_else(failed, Item::Wanted));
                Ok(Self { items: items.collect(), room: LARGEST_JSON_TEXT })
            }
            Ok(_) => Err(bad(format!("the batch is not an array; {EXAMPLE}"))),
            Err(error) => Err(bad(format!("the batch is not JSON ({error}); {EXAMPLE}"))),
        }
    }

    /// The error for a body past the limits.
    pub fn too_large() -> Error {
        Kind::TooLarge.because("a batch holds at most 1,000 items, in 1 MiB; divide it")
    }

    /// The slices of the items that are found, with any pin, and what came of each item.
    pub(super) fn resolve(
        &self,
        text: &Text<'_>,
        on_edited: OnEdited,
        pin: Option<Pin>,
    ) -> Result<(Vec<Slice>, Vec<ItemOutcome>)> {
        let wanted = Vec::from_iter(self.items.iter().filter_map(Item::wanted));
        let mut located = locate_each(text, &wanted, on_edited)?.into_iter();
        let (mut outcomes, mut slices, mut indexes) = (Vec::new(), Vec::new(), Vec::new());
        let mut room = self.room;
        for (index, item) in self.items.iter().enumerate() {
            if let Item::Settled(outcome) = item {
                outcomes.push(outcome.clone());
                continue;
            }
            let found = located.next().ok_or_else(|| Error::internal("an item has no outcome"))?;
            outcomes.push(match found {
                Ok(slice) if slice.span.stored_len() > room => ItemOutcome::Failed(Kind::TooLarge.because(
                    "the answer to a batch holds at most 16 MiB of text; ask for this item apart",
                )),
                Ok(slice) => {
                    room -= slice.span.stored_len();
                    slices.push(slice);
                    indexes.push(index);
                    ItemOutcome::Found
                }
                Err(error) => ItemOutcome::Failed(error),
            });
        }
        if let Some(pin) = pin {
            for crowded_out in pin_each(text, &mut slices, pin)?.into_iter().rev() {
                slices.remove(crowded_out);
                outcomes[indexes[crowded_out]] = ItemOutcome::Failed(Kind::TooLarge.because(
                    "too much of the text is like this passage to pin it among so many; ask for fewer at once",
                ));
            }
        }
        Ok((slices, outcomes))
    }
}

impl Item {
    fn wanted(&self) -> Option<&Selectors> {
        if let Self::Wanted(selectors) = self { Some(selectors) } else { None }
    }

    /// Its fragment, if it is still wanted, and that is one range with a passage check.
    pub fn link(&self) -> Option<&Fragment> {
        let fragment = self.wanted()?.fragment.as_ref()?;
        matches!(&fragment.parts[..], [part] if part.has_passage_check()).then_some(fragment)
    }
}

/// Each object with a member takes over 600 bytes of memory once it is parsed. A string that ends in `{` counts too.
fn has_too_many_objects(json: &str) -> bool {
    json.split('{').filter(|rest| rest.trim_start().starts_with('"')).count() > 20 * MOST_ITEMS
}

/// JavaScript cuts a prefix by UTF-16 units, and so may leave half an emoji, which JSON's parser refuses.
fn without_lone_surrogates(json: &str) -> String {
    static ESCAPES: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
        Regex::new(r"\\\\|(?i-u)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(\\ud[89a-f][0-9a-f]{2})")
    });
    let Ok(escapes) = &*ESCAPES else { return json.into() };
    let mend = |found: &Captures<'_>| found.get(1).map_or(&found[0], |_| r"\uFFFD").to_owned();
    escapes.replace_all(json, mend).into_owned()
}

fn item(value: &Value) -> Result<Selectors> {
    let list = match value {
        Value::String(words) => return Ok(words.as_str().into()),
        // A `SpecificResource`, or a result of an earlier batch.
        Value::Object(resource) if let Some(inner) = resource.get("selector") => {
            return item(inner);
        }
        Value::Array(list) => &list[..],
        selector => std::slice::from_ref(selector),
    };
    let (mut selectors, mut unusable) = (Selectors::default(), None);
    for value in list {
        match (add(value, &mut selectors), value["type"].as_str()) {
            (Ok(()), _) => {}
            (Err(error), None | Some("TextQuoteSelector")) => return Err(error),
            (Err(error), Some("FragmentSelector" | "TextPositionSelector")) => {
                unusable = Some(error)
            }
            // Annotation tools store selectors for a page's markup beside these.
            (Err(error), _) if list.len() == 1 => return Err(error),
            (Err(_), _) => {}
        }
    }
    match unusable {
        Some(error) if selectors.quote.is_none() => Err(error),
        _ => Ok(selectors),
    }
}

fn add(value: &Value, selectors: &mut Selectors) -> Result<()> {
    let Some((selector, kind)) = value.as_object().zip(value["type"].as_str()) else {
        return Err(bad("an item is a string, a selector whose type is TextQuoteSelector, TextPositionSelector or FragmentSelector, or a list of selectors; give one of those".into()));
    };
    if selector.contains_key("refinedBy") {
        return Err(
            bad("refinedBy is not supported; give a selector of the passage itself".into()),
        );
    }
    let is_repeated = match kind {
        "TextQuoteSelector" => selectors.quote.replace(text_quote(selector)?).is_some(),
        "TextPositionSelector" => {
            let number =
                |name: &str| value[name].as_u64().ok_or_else(|| must_be(name, "a whole number"));
            selectors.position.replace(number("start")?..number("end")?).is_some()
        }
        "FragmentSelector" => {
            if string(selector, "conformsTo")?.is_some_and(|name| !name.contains("rfc5147")) {
                return Err(must_be("conformsTo", RFC_5147));
            }
            let text = string(selector, "value")?.ok_or_else(|| must_be("value", "a string"))?;
            selectors.fragment.replace(fragment::parse(text)?).is_some()
        }
        _ => {
            return Err(bad(format!(
                "there is no selector {} for plain text; give a TextQuoteSelector, TextPositionSelector or FragmentSelector",
                quoted(kind)
            )));
        }
    };
    if is_repeated {
        return Err(bad(format!(
            "a list is of one passage, and has two of {kind}; make two items"
        )));
    }
    Ok(())
}

fn text_quote(selector: &Map<String, Value>) -> Result<TextQuote> {
    let context = |name: &str| string(selector, name).map(Option::unwrap_or_default);
    Ok(TextQuote {
        exact: string(selector, "exact")?.ok_or_else(|| must_be("exact", "a string"))?.into(),
        prefix: context("prefix")?.trim_start_matches(['\u{FFFD}', '\u{FEFF}']).into(),
        suffix: context("suffix")?.trim_end_matches('\u{FFFD}').into(),
    })
}

/// `None` if it is absent or null.
fn string<'a>(selector: &'a Map<String, Value>, name: &str) -> Result<Option<&'a str>> {
    match selector.get(name) {
        None | Some(Value::Null) => Ok(None),
        Some(value) => value.as_str().map(Some).ok_or_else(|| must_be(name, "a string")),
    }
}

fn must_be(name: &str, expected: &str) -> Error {
    bad(format!("the selector's {name} must be {expected}; correct it"))
}

fn bad(message: String) -> Error {
    Kind::BadParameter.because(message)
}
