//! Gathers the fragment from the query, the `Text-Fragment` header and the `url` parameter.

use std::borrow::Cow;

use axum::http::HeaderMap;

use crate::{
    library::{
        error::{Kind, Result, quoted},
        fragment::Fragment,
    },
    server::{
        http::headers::TEXT_FRAGMENT,
        link,
        options::{Pairs, decode},
    },
};

/// The fragment's text, which may yet be malformed, or `None` if the request has none. `of_url` is
/// the `#…` of the `url` parameter. It fails with `fragment-conflict` if two sources disagree.
pub fn gather<'a>(
    pairs: &Pairs<'a>,
    headers: &HeaderMap,
    of_url: Option<String>,
) -> Result<Option<Cow<'a, str>>> {
    let mut of_query: Option<Cow<'a, str>> = None;
    // Checks that came before any range in the query. They go with whichever fragment is found.
    let mut loose = String::new();
    for pair in &pairs.0 {
        let range = match pair.name.as_bytes() {
            b"fragment" => pair.value(),
            // URL libraries give a name that has no value an `=`.
            _ if is_range(&pair.name)
                && !matches!(&*pair.name, "line" | "char")
                && pair.value().is_empty() =>
            {
                pair.name.clone()
            }
            _ if is_range(&pair.name) => decode(pair.raw),
            b"length" | b"md5" | b"passage" => {
                let checked = of_query.as_mut().map_or(&mut loose, Cow::to_mut);
                checked.extend([";", &decode(pair.raw)]);
                continue;
            }
            _ => continue,
        };
        of_query = Some(match of_query {
            Some(earlier) => format!("{earlier}&{range}").into(),
            None => range,
        });
    }

    let of_headers = headers.get_all(TEXT_FRAGMENT).into_iter();
    let of_headers = of_headers
        .map(|value| decode(&String::from_utf8_lossy(value.as_bytes())).into_owned().into());
    let mut all =
        of_query.into_iter().chain(of_headers).chain(of_url.map(Cow::from)).map(link::repair);
    let Some(first) = all.next() else {
        return Ok(loose.strip_prefix(';').map(|checks| checks.to_owned().into()));
    };
    if let Some(other) = all.find(|other| !mean_the_same(&first, other)) {
        return Err(Kind::FragmentConflict.because(format!(
            "the request has two different fragments, {} and {}; give only one",
            quoted(&first),
            quoted(&other)
        )));
    }
    Ok(Some(if loose.is_empty() { first } else { (first.into_owned() + &loose).into() }))
}

/// Whether a parameter of this name is itself a range, or a browser's attempt at one. It may have been encoded whole, `=` and all.
pub fn is_range(name: &str) -> bool {
    let start = name.split(['=', ';', '%']).next().unwrap_or(name);
    matches!(start, "line" | "char" | ":~:text")
        || matches!(start.as_bytes(), [b'L', b'0'..=b'9', rest @ ..] if !rest.iter().any(u8::is_ascii_lowercase))
}

fn mean_the_same(one: &str, other: &str) -> bool {
    one == other || one.parse::<Fragment>().is_ok_and(|one| other.parse() == Ok(one))
}
