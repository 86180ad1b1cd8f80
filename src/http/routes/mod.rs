//! The handlers.

mod folder;
pub mod oembed;
pub mod openapi;
mod range;
pub mod service;
mod task;
pub mod text;
