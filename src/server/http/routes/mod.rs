//! The handlers.

pub mod batch;
mod encoded_link;
mod folder;
mod folder_search;
mod follow;
pub mod oembed;
pub mod openapi;
mod resource;
pub mod service;
pub mod share;
pub mod text;
mod text_reply;
