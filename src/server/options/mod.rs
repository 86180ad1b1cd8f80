//! The options of a request. Each is declared once, in [`declared`], and the query's parser, `get`'s flags,
//! the OpenAPI document and the rules of share links all derive from that.
//!
//! `get` writes its flags as a query, so [`read`] is the only reader.

mod declaration;
pub mod declared;
mod lines;
mod pairs;
mod request;
mod value;

pub use declaration::{Declaration, Role};
pub use pairs::{Pair, Pairs, bad, decode, parse_saturating};
pub use request::{Request, read, read_for_batch, read_for_folder};
pub use value::{Number, Shape, Value};
