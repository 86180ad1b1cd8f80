//! The handlers.

mod encoded_link;
mod folder;
mod follow;
pub mod oembed;
pub mod openapi;
pub mod service;
pub mod share;
mod target;
pub mod text;
mod text_reply;
