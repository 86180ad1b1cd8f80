//! What is declared of an option.

use super::{
    pairs::{Pair, Pairs},
    value::{Shape, Value},
};
use crate::library::error::Result;

/// Where an option is offered, and how. With no role it is a parameter of the main route and of its OpenAPI
/// document, which share links refuse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// `get` has it as a flag, under this heading.
    Flag(&'static str),
    /// Its flag has this letter too, which is grep's or tail's.
    Short(char),
    /// Its flag is an error without a search.
    FlagNeedsSearch,
    /// A switch that can be on by default, so its flag may be given a value.
    FlagTakesValue { needs_equals: bool },
    /// It asks for less than the whole text. A folder refuses it, and `get` lets a server do the slicing.
    Selects,
    /// It may go with `format=share`.
    MakesShare,
    /// A share link heeds it. It must not be able to choose any text.
    StylesShare,
    /// A share link does not refuse it.
    HarmlessInShare,
    /// It may go with a batch.
    GoesWithBatch,
    /// All the links of a page keep it.
    KeptByPages,
    /// It says which lines a search selects, so a page's links to that search keep it.
    KeptBySearch,
    /// It says which of those lines a page holds.
    KeptByPaging,
    /// The iframe of oEmbed keeps it, where a link's own `#…` takes the place of what its query selects.
    KeptByOembed,
    /// An empty value, as a form sends it, is as good as none.
    MayBeEmpty,
    /// Other programs use names like it, so a near miss is no error.
    CommonName,
    /// Only the viewer's scripts send it, so the OpenAPI document leaves it out.
    Internal,
    /// The regular expression that the OpenAPI document gives for its values.
    Pattern(&'static str),
}

/// An option, whatever the type of its value.
pub struct Declaration {
    /// In a query, and as a flag.
    pub name: &'static str,
    /// One line, for `--help` and the OpenAPI document.
    pub help: &'static str,
    pub roles: &'static [Role],
    pub shape: fn() -> Shape,
    /// Fails if the value is not allowed.
    pub check: fn(&Pair<'_>) -> Result<()>,
}

impl Declaration {
    pub fn has(&self, role: Role) -> bool {
        self.roles.contains(&role)
    }

    /// The heading of its flag, if `get` has one.
    pub fn heading(&self) -> Option<&'static str> {
        self.roles
            .iter()
            .find_map(|role| if let Role::Flag(heading) = role { Some(*heading) } else { None })
    }
}

/// Reads one option from a query.
pub struct Key<T: 'static> {
    pub name: &'static str,
    pub(super) roles: &'static [Role],
    pub(super) value: &'static dyn Value<T>,
}

impl<T> Key<T> {
    /// `None` if it is absent. It fails if its value is not allowed, or if it is given with two.
    #[inline]
    pub fn get(&self, pairs: &Pairs<'_>) -> Result<Option<T>> {
        // Most options are absent from most requests, and this test is a few instructions.
        if pairs.has(self.name) { self.read(pairs) } else { Ok(None) }
    }

    fn read(&self, pairs: &Pairs<'_>) -> Result<Option<T>> {
        let is_given =
            |pair: &&Pair<'_>| !pair.value().is_empty() || !self.roles.contains(&Role::MayBeEmpty);
        pairs.one(self.name)?.filter(is_given).map(|pair| self.value.read(pair)).transpose()
    }
}

impl Key<bool> {
    /// For a switch that is off unless it is given.
    #[inline]
    pub fn is_on(&self, pairs: &Pairs<'_>) -> Result<bool> {
        Ok(self.get(pairs)? == Some(true))
    }
}

/// Makes a [`Key`] of each entry, and the list `ALL` of their [`Declaration`]s. The doc comment is the help.
macro_rules! declare {
    ($(#[doc = $help:literal] $key:ident: $type:ty = $name:literal, $value:expr, $roles:expr;)*) => {
        $(
            #[doc = $help]
            pub const $key: Key<$type> = Key { name: $name, roles: &$roles, value: &$value };
        )*
        /// Every option, in the order of `--help` and of the OpenAPI document.
        pub static ALL: &[Declaration] = &[$(Declaration {
            name: $name,
            help: $help.trim_ascii(),
            roles: $key.roles,
            shape: || $key.value.shape(),
            check: |pair| $key.value.read(pair).map(drop),
        }),*];
    };
}
pub(super) use declare;
