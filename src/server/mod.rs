//! The server: finds a text under a root or at a URL, searches and renders it, and speaks HTTP.
//! `get` uses all but `http`.

// A module imports only from its own group and those above it.
pub mod ansi;
pub mod link;

pub mod times;

pub mod search;
pub mod syntax;

pub mod select;

pub mod append_only;
pub mod charsets;
pub mod escape;
pub mod paths;
pub mod retention;
pub mod series;
pub mod view_token;

pub mod driver;
pub mod local;
pub mod remote;
pub mod tree;

pub mod share;

pub mod render;

pub mod folder_search;
pub mod follow;
pub mod options;
pub mod rotated;

pub mod config;

pub mod http;
