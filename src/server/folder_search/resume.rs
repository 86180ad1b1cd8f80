//! Finds the file and the line at which an earlier page ended.

use std::sync::Arc;

use super::{
    Context, Cursor, file,
    file_to_search::{Access, FileToSearch},
    hold, unless_busy,
    walk::{Contents, Group},
};
use crate::{
    library::error::{Error, Kind, Result},
    server::{paths::RelativePath, series::Member, tree::MOST_TRIES},
};

/// Takes the groups that earlier pages have reached off `groups`, and gives what is left of the last of those.
pub async fn after(
    cursor: &Cursor,
    context: &Arc<Context>,
    groups: &mut Vec<Group>,
) -> Result<Vec<FileToSearch>> {
    let is_reached = |group: &Group| {
        let order = context.below(&group.path).cmp(&cursor.group);
        if context.is_reversed() { order.is_ge() } else { order.is_le() }
    };
    let last = groups.drain(..groups.partition_point(is_reached)).next_back();
    let own = last.filter(|group| context.below(&group.path) == cursor.group);
    for _ in 0..MOST_TRIES {
        match rest_of_group(cursor, context, own.clone()).await {
            // A log was truncated between being opened and being read.
            Err(error) if error.is_a_change() => {}
            rest => return rest,
        }
    }
    Err(Error::changed())
}

/// `own` is the cursor's group, unless that has no files any more.
async fn rest_of_group(
    cursor: &Cursor,
    context: &Arc<Context>,
    own: Option<Group>,
) -> Result<Vec<FileToSearch>> {
    let (own, mut files) = match own {
        Some(own) => (own.clone(), hold::open(context, vec![own], |_, files, _| Ok(files)).await?),
        None => {
            let path = RelativePath::new(
                &[context.folder.as_bytes(), &cursor.group].concat(),
                &context.tree.allow_hidden,
            )?;
            (Group { path, contents: Contents::File }, Vec::new())
        }
    };
    if let Some(index) = position(cursor, context, &files).await? {
        files.drain(..index);
        files[0].lines = Some(cursor.rest(context));
        return Ok(files);
    }
    // A rotation may have given its file a name that the glob does not match.
    let mut unmatched = Vec::new();
    if context.request.glob.is_some() && context.tree.logs.matches(own.path.as_path()) {
        let members = context.tree.series(&own.path, false).await?.into_iter();
        let members = members.filter(|member| !context.matches_glob(&member.path));
        unmatched.extend(members.map(|member| own.member(member, Access::Later(None))));
    }
    let first = match position(cursor, context, &unmatched).await? {
        Some(index) => {
            FileToSearch { lines: Some(cursor.rest(context)), ..unmatched.swap_remove(index) }
        }
        None => {
            let message =
                "the file in which the page before ended has changed or gone; search again";
            own.file(Access::Failed(Kind::TextChanged.because(message)))
        }
    };
    let is_later =
        |member: &Member| (member.modified >= cursor.modified()) != context.is_reversed();
    files.retain(|file| file.member.as_ref().is_some_and(is_later));
    files.insert(0, first);
    Ok(files)
}

/// Which of these files has the cursor's place.
async fn position(
    cursor: &Cursor,
    context: &Context,
    files: &[FileToSearch],
) -> Result<Option<usize>> {
    // A rotation mostly keeps a file's time. Else its old name is the likeliest, and then those near that.
    let named =
        files.iter().position(|file| file.path.file_name() == cursor.name).unwrap_or(files.len());
    let has_its_time = |file: &FileToSearch| {
        file.member.as_ref().is_some_and(|member| member.modified == cursor.modified())
    };
    let mut order = Vec::from_iter(0..files.len());
    order.sort_by_key(|&index| (!has_its_time(&files[index]), index.abs_diff(named)));
    for index in order {
        if is_in(cursor, context, files[index].clone()).await? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

async fn is_in(cursor: &Cursor, context: &Context, mut file: FileToSearch) -> Result<bool> {
    let cursor = cursor.clone();
    let outcome = async {
        let text = file::open(context, &mut file).await?;
        context.tree.read(&text, move |reader| cursor.is_in(reader)).await
    };
    unless_busy(outcome.await, |_| false)
}
