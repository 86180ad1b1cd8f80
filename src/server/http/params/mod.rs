//! Reads a request's parameters into [`Params`].

mod fragment;
mod near_misses;
pub mod share;

use axum::http::{HeaderMap, Method, request::Parts};
use percent_encoding::percent_decode_str;
use url::Url;

use super::accept;
use crate::{
    library::{error::Result, fragment::Fragment},
    server::{
        escape::{escape_path, escape_url},
        link::without_credentials,
        options::{
            self, Pairs, Request, Role,
            declared::{FORMAT, REGION, SINCE, TAIL, URL, with_role},
        },
        remote::Reuse,
        render::{Format, Output, page::Place},
        select::{Selection, SliceRequest},
    },
};

/// All that a request's query and headers ask for.
pub struct Params {
    /// The remote text, if the path does not name a local one.
    pub url: Option<Url>,
    pub slices: SliceRequest,
    pub output: Output,
    /// Whether the response goes on with the lines that are appended.
    pub follows: bool,
    /// Whether the query has a parameter that was guessed, and is ignored.
    pub has_a_guess: bool,
    /// Whether the request chooses its slices by anything but the `#…` of its `url`.
    has_own_selection: bool,
}

impl Params {
    /// What a remote text's cache may answer with.
    pub fn reuse(&self) -> Reuse {
        match &self.output.page {
            _ if self.output.format == Format::Progress => Reuse::Any,
            Some(page) if page.since.is_some() => Reuse::Arriving,
            _ => Reuse::Fresh,
        }
    }

    /// RFC 9110 §10.2.2: the fragment of a redirect takes the place of that of the URL.
    pub fn follow_redirect(&mut self, fragment: Option<&Fragment>) {
        let Some(fragment) = fragment.filter(|_| !self.has_own_selection) else { return };
        self.slices.selection = Selection::Fragment(fragment.clone());
        if let Some(page) = self.output.page.as_mut().filter(|page| page.quote_parameters.is_none())
        {
            page.fragment = fragment.to_string();
        }
    }
}

/// The `format` parameter, or else what `Accept` prefers.
pub fn format(pairs: &Pairs<'_>, headers: &HeaderMap) -> Result<Format> {
    if pairs.one(FORMAT.name)?.is_some_and(|pair| pair.value() == "share") {
        return Ok(Format::Share);
    }
    Ok(FORMAT.get(pairs)?.unwrap_or_else(|| accept::preferred(headers)))
}

/// Whether anything is asked that only a text could give, and a folder could not.
pub fn wants_a_slice(pairs: &Pairs<'_>, headers: &HeaderMap) -> bool {
    with_role(pairs, Role::Selects).next().is_some()
        || has_fragment(pairs, headers)
        || FORMAT.get(pairs) == Ok(Some(Format::Selectors))
}

/// Whether the request has a fragment, even one that is malformed.
pub fn has_fragment(pairs: &Pairs<'_>, headers: &HeaderMap) -> bool {
    fragment::gather(pairs, headers, None) != Ok(None)
}

/// Where the request's page is. `base` is the service's absolute URL.
pub fn place(request: &Parts, pairs: &Pairs<'_>, base: String) -> Place {
    let remote = URL.get(pairs).ok().flatten().map(|link| link.place);
    let url = remote.iter().map(|url| format!("url={}", escape_url(url.as_str().as_bytes())));
    let others = with_role(pairs, Role::KeptByPages).filter(|raw| !raw.ends_with('='));
    let reading = url.chain(others.map(str::to_owned)).collect();
    let path = request.uri.path().strip_prefix('/').unwrap_or_default().to_owned();
    Place { path, remote, reading, base: Some(base), ..Place::default() }
}

/// Reads and checks the query and the headers, with no I/O. `base` gives the service's absolute
/// URL, which only pages and selectors need. A `POST` is a batch, whose items the caller adds.
pub fn parse(request: &Parts, base: impl FnOnce() -> String) -> Result<Params> {
    let pairs = Pairs::of_uri(&request.uri);
    near_misses::refuse_near_misses(&pairs)?;
    let format = format(&pairs, &request.headers)?;
    let (url, of_url) =
        URL.get(&pairs)?.map_or((None, None), |link| (Some(link.place), link.fragment));
    let asked = fragment::gather(&pairs, &request.headers, of_url)?;
    let is_a_batch = request.method == Method::POST;
    let Request { slices, mut output, follows } = if is_a_batch {
        options::read_for_batch(&pairs, asked.is_some())?
    } else {
        options::read(&pairs, asked.as_deref(), format)?
    };
    let guess = near_misses::guessed(&pairs, format.is_page());
    let has_a_guess = guess.is_some();
    if let Some(page) = &mut output.page {
        page.guess = guess;
        let kept = |role| Vec::from_iter(with_role(&pairs, role)).join("&");
        (page.search, page.paging) = (kept(Role::KeptBySearch), kept(Role::KeptByPaging));
        (page.place, page.region) = (place(request, &pairs, base()), REGION.get(&pairs)?);
    } else if output.format == Format::Selectors {
        output.source = match &url {
            Some(url) => without_credentials(url).into(),
            None => {
                base()
                    + &escape_path(&Vec::from_iter(percent_decode_str(request.uri.path()).skip(1)))
            }
        };
    }
    // A further window of a page is asked for with no fragment when nothing is to be marked in it.
    let has_own_selection = url.is_none()
        || is_a_batch
        || [TAIL.name, REGION.name, SINCE.name].iter().any(|name| pairs.has(name))
        || has_fragment(&pairs, &request.headers);
    Ok(Params { url, slices, output, follows, has_a_guess, has_own_selection })
}
