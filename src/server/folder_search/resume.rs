//! Finds the file and the line at which an earlier page ended.

use std::sync::Arc;

use super::{
    Context, Cursor, file,
    hold::{self, Access, Candidate},
    walk::Group,
};
use crate::library::{
    error::{Kind, Result},
    fragment::{Selector, Unit},
};

/// Takes the groups that earlier pages have reached off `groups`, and gives what is left of the last of those.
pub async fn after(
    cursor: &Cursor,
    context: &Arc<Context>,
    groups: &mut Vec<Group>,
) -> Result<Vec<Candidate>> {
    let is_reached = |group: &Group| {
        let order = context.below(&group.path).cmp(&cursor.group);
        if context.is_reversed() { order.is_ge() } else { order.is_le() }
    };
    let last = groups.drain(..groups.partition_point(is_reached)).next_back();
    let Some(own) = last.filter(|group| context.below(&group.path) == cursor.group) else {
        return Ok(Vec::new());
    };
    let mut files = hold::open(context, vec![own], |_, files, _| Ok(files)).await?;

    // A rotation mostly keeps a file's time. Else its old name is the likeliest, and then those near that.
    let named =
        files.iter().position(|file| file.path.file_name() == cursor.name).unwrap_or(files.len());
    let mut order = Vec::from_iter(0..files.len());
    let modified = Some(cursor.modified());
    order.sort_by_key(|&index| {
        (
            files[index].member.as_ref().map(|member| member.modified) != modified,
            index.abs_diff(named),
        )
    });
    for index in order {
        if is_in(cursor, context, files[index].clone()).await? {
            let mut rest = files.split_off(index);
            let (start, end) =
                if context.is_reversed() { (0, cursor.line) } else { (cursor.line + 1, u64::MAX) };
            rest[0].lines = Some(Selector::range(Unit::Line, start, end));
            return Ok(rest);
        }
    }
    Ok(without_its_file(cursor, context, files))
}

async fn is_in(cursor: &Cursor, context: &Context, mut file: Candidate) -> Result<bool> {
    let cursor = cursor.clone();
    let outcome = async {
        let text = file::open(context, &mut file).await?;
        context.tree.read(&text, move |reader| cursor.is_in(reader)).await
    };
    outcome.await.or_else(|error| if error.kind == Kind::Busy { Err(error) } else { Ok(false) })
}

/// What is left of a group in which no file has the cursor's place. In a log, that has aged out or been truncated. Any
/// other file has been edited, and nothing says which of its lines have been given.
fn without_its_file(cursor: &Cursor, context: &Context, files: Vec<Candidate>) -> Vec<Candidate> {
    let (modified, mut rest) = (cursor.modified(), Vec::new());
    for file in files {
        match &file.member {
            Some(member) if (member.modified >= modified) != context.is_reversed() => {
                rest.push(file)
            }
            Some(_) => {}
            None => {
                let message = "this file has changed since the page before; search it by itself";
                rest.push(Candidate {
                    access: Access::Failed(Kind::TextChanged.because(message)),
                    ..file
                });
            }
        }
    }
    rest
}
