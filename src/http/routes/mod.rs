//! The handlers.

mod encoded_link;
mod folder;
pub mod oembed;
pub mod openapi;
pub mod service;
pub mod text;
mod text_reply;
