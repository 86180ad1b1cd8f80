//! AsciiDoc's attributes in paths, and Antora's resource IDs.

use std::{borrow::Cow, path::Path};

use super::{Base, Files, folder_of};

const DESCRIPTOR: &str = "antora.yml";
/// The most attributes that are replaced in one address. Their values may name each other in a circle.
const MOST_REPLACEMENTS: usize = 16;
/// In bytes. No path is longer.
const LONGEST_VALUE: usize = 4096;

/// An address in the doc `text` at `doc`, with each `{attribute}` replaced, up to one whose value is not known.
pub fn with_attributes<'a>(
    files: &Files,
    text: &str,
    address: &'a str,
    doc: &Path,
) -> Cow<'a, str> {
    let mut address = Cow::Borrowed(address);
    for _ in 0..MOST_REPLACEMENTS {
        let Some((before, rest)) = address.split_once('{') else { break };
        let Some((name, after)) = rest.split_once('}') else { break };
        let Some(value) = attribute(files, text, name, doc) else { break };
        address = format!("{before}{value}{after}").into();
    }
    address
}

/// An attribute's value, if the doc and its `antora.yml` give it exactly one.
fn attribute(files: &Files, text: &str, name: &str, doc: &Path) -> Option<String> {
    let (entry, mut values) = (format!(":{name}:"), Vec::new());
    for (at, _) in text.match_indices(&entry) {
        // One that does not start its line is set under a condition.
        let is_certain = at == 0 || text[..at].ends_with('\n');
        values.push(
            text[at + entry.len()..]
                .lines()
                .next()
                .map(str::trim)
                .filter(|_| is_certain)?
                .to_owned(),
        );
    }
    if let Some(component) = files.nearest_with(DESCRIPTOR, doc) {
        let descriptor = files.read_yaml(&component.join(DESCRIPTOR))?;
        let attributes =
            descriptor.as_mapping_get("asciidoc").and_then(|all| all.as_mapping_get("attributes"));
        let value = attributes.and_then(|all| all.as_mapping_get(name)?.as_str());
        values.extend(value.map(|value| value.trim_end_matches('@').to_owned()));
        if let Some(family @ ("example" | "partial")) = name.strip_suffix("sdir") {
            values.push(format!("{family}$"));
        }
    }
    values.dedup();
    values.pop().filter(|value| values.is_empty() && value.len() <= LONGEST_VALUE)
}

/// The base of an include's target in the doc at `doc`, and the end of the target that starts from there.
pub fn locate<'a>(files: &Files, target: &'a str, doc: &Path) -> (Base, &'a str) {
    let own_folder = Base::at(folder_of(doc));
    if target.contains(['{', '}']) {
        let why = "its path has an attribute to which the doc or antora.yml gives no single value";
        return (own_folder.doubted(why), target);
    }
    if !target.contains(['$', ':', '@']) || files.has(&folder_of(doc).join(target)) {
        return (own_folder, target);
    }
    resource(files, target, doc).unwrap_or_else(|why| (own_folder.doubted(why), target))
}

/// The same for Antora's `version@component:module:family$path`, or why it cannot be known.
fn resource<'a>(files: &Files, id: &'a str, doc: &Path) -> Result<(Base, &'a str), &'static str> {
    const OUTSIDE: &str =
        "it names a resource of Antora, and its doc is in no module of an antora.yml";
    let component = files.nearest_with(DESCRIPTOR, doc).ok_or(OUTSIDE)?;
    let modules = component.join("modules");
    // `MODULE/FAMILY/TOPIC/NAME`, where the topic is any number of folders.
    let mut place = folder_of(doc).strip_prefix(&modules).map_err(|_| OUTSIDE)?.iter();
    let own_module = Path::new(place.next().ok_or(OUTSIDE)?);
    let topic = place.skip(1).collect::<std::path::PathBuf>();

    let (coordinates, rest) = id.rsplit_once(':').unwrap_or(("", id));
    // Without a version, a component's name means its latest, which may be another branch.
    if coordinates.contains(':') || id.split('$').next().unwrap_or(id).contains('@') {
        return Err(
            "it names a component or a version, which Antora may take from another branch or repository",
        );
    }
    let module = if coordinates.is_empty() { own_module } else { coordinates.as_ref() };
    let (family, path) = rest.split_once('$').unwrap_or(("page", rest));
    let folder = modules.join(module).join(format!("{family}s"));
    let (folder, path) = match path.strip_prefix("./") {
        Some(path) => (folder.join(topic), path),
        None => (folder, path.trim_start_matches('/')),
    };
    let base = Base { is_confined: true, ..Base::at(folder) };
    Ok((
        files.doubt_if_missing(
            base,
            path.as_ref(),
            "Antora may take it from a build or another repository",
        ),
        path,
    ))
}
